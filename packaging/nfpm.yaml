# Read by packaging/build, from inside the directory of an unpacked Linux archive.
name: pcapmend
version: ${VERSION}
arch: ${GOARCH}
section: net
priority: optional
maintainer: pcapmend project <pcapmend@example.com>
description: |-
  convert and repair packet captures
  Turns any packet capture, however old or broken, into standard pcap or
  pcapng, and accounts for every byte.
contents:
  - {src: pcapmend, dst: /usr/bin/pcapmend}
  - {src: pcapmend.1.gz, dst: /usr/share/man/man1/pcapmend.1.gz}
  - {src: completions/pcapmend.bash, dst: /usr/share/bash-completion/completions/pcapmend}
  - {src: completions/pcapmend.zsh, dst: /usr/share/zsh/vendor-completions/_pcapmend}
  - {src: completions/pcapmend.fish, dst: /usr/share/fish/vendor_completions.d/pcapmend.fish}
  - {src: THIRD-PARTY-NOTICES, dst: /usr/share/doc/pcapmend/copyright}
  - {src: README.md, dst: /usr/share/doc/pcapmend/README.md}
  - {src: docs, dst: /usr/share/doc/pcapmend/docs, type: tree}
  - {src: cluster, dst: /usr/share/doc/pcapmend/cluster, type: tree}
