// Package zone reads the name of a time zone. A program that imports it carries the zone data, so that it needs none
// from the system.
package zone

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata"
)

// Parse reads a name such as "Europe/Berlin" or "UTC", an offset such as "+02:00", or "local" for the system's zone.
func Parse(name string) (*time.Location, error) {
	switch {
	case strings.EqualFold(name, "local"):
		return time.Local, nil
	case strings.EqualFold(name, "UTC"):
		return time.UTC, nil
	case strings.HasPrefix(name, "+"), strings.HasPrefix(name, "-"):
		return parseOffset(name)
	}
	location, err := time.LoadLocation(name)
	if err != nil || name == "" {
		return nil, unknown(name)
	}
	return location, nil
}

func parseOffset(offset string) (*time.Location, error) {
	const mostMinutes = 14 * 60
	parts := regexp.MustCompile(`^[+-](\d\d?)(?::?([0-5]\d))?$`).FindStringSubmatch(offset)
	if parts == nil {
		return nil, unknown(offset)
	}
	hours, _ := strconv.Atoi(parts[1])
	minutes, _ := strconv.Atoi(parts[2])
	east := 60*hours + minutes
	if east > mostMinutes {
		return nil, unknown(offset)
	}
	if offset[0] == '-' {
		east = -east
	}
	return time.FixedZone(fmt.Sprintf("%c%02d:%02d", offset[0], hours, minutes), 60*east), nil
}

func unknown(name string) error {
	return fmt.Errorf("unknown zone %q: give a name such as Europe/Berlin, an offset such as +02:00, or local", name)
}
