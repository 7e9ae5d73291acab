// Package variants defines the canonical record, and describes each variant of
// pcap as data from which one loop reads records.
//
//	name           magic     record header  particulars
//	standard       a1b2c3d4  16
//	nanosecond     a1b23c4d  16             nanoseconds
//	fritzbox       a1b2cd34  24             modified, with snapshot length 2048
//	modified       a1b2cd34  24             interface index and packet type
//	ss990915       a1b2cd34  28             SuSE 6.3
//	ss990417       a1b2c3d4  24             Red Hat 6.1
//	nokia          a1b2c3d4  20             link type 13 is ATM
//	timeval64      a1b2c3d4  24             64-bit seconds and fraction
//	aix            a1b2c3d4  16             version 2.2, nanoseconds, own link types
//	old-lengths    a1b2c3d4  16             versions 2.0 to 2.3 and 543.0
//	ixia-hardware  1c0001ac  16             28-byte file header, nanoseconds
//	ixia-software  1c0001ab  16             28-byte file header
//	snoop          "snoop"   24             RFC 1761, versions 2 to 5
//
// Nothing here guesses or repairs. To read a variant of your own, describe it
// as a [Dialect] and list it in the Dialects of the repair options.
//
// The structs of this package may gain fields: write their literals with keys.
package variants
