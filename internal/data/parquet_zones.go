package data

import (
	"encoding/base64"
	"time"

	"github.com/apache/arrow-go/v18/parquet/metadata"
	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// arrowZones gives the zone of each column of timestamps, or "" for none. Parquet has no place for zones, so pandas,
// polars and R keep them in a copy of Arrow's schema. Arrow's own reader would allocate whatever a damaged one asks.
func arrowZones(footer *metadata.FileMetaData) map[string]string {
	// The slots and the type are those of Arrow's Message.fbs and Schema.fbs.
	const (
		messageHeader, schemaFields, timestampZone = 8, 6, 6
		fieldName, fieldTypeKind, fieldType        = 4, 8, 10
		timestampKind                              = 10
		prefix                                     = 8 // a mark, and the length
	)
	encoded := footer.KeyValueMetadata().FindValue("ARROW:schema")
	if encoded == nil {
		return nil
	}
	content, err := base64.StdEncoding.DecodeString(*encoded)
	if err != nil || len(content) <= prefix || content[0] != 0xff {
		return nil
	}

	message := flatbuffers.Table{Bytes: content[prefix:], Pos: flatbuffers.GetUOffsetT(content[prefix:])}
	schema := tableIn(message, messageHeader)
	fields := flatbuffers.UOffsetT(schema.Offset(schemaFields))
	zones := map[string]string{}
	for i := range min(schema.VectorLen(fields), maxColumns) {
		at := schema.Vector(fields) + flatbuffers.UOffsetT(i*flatbuffers.SizeUOffsetT)
		field := flatbuffers.Table{Bytes: schema.Bytes, Pos: schema.Indirect(at)}
		if field.GetByteSlot(fieldTypeKind, 0) == timestampKind {
			zones[textIn(field, fieldName)] = textIn(tableIn(field, fieldType), timestampZone)
		}
	}
	return zones
}

func tableIn(parent flatbuffers.Table, slot flatbuffers.VOffsetT) (child flatbuffers.Table) {
	parent.Union(&child, flatbuffers.UOffsetT(parent.Offset(slot)))
	return child
}

func textIn(parent flatbuffers.Table, slot flatbuffers.VOffsetT) string {
	offset := flatbuffers.UOffsetT(parent.Offset(slot))
	if offset == 0 {
		return ""
	}
	return parent.String(parent.Pos + offset)
}

// zoneCalled goes by the database of zones first, in which CET has summer time. It gives nil for an unknown name.
func zoneCalled(name string) *time.Location {
	zone, err := time.LoadLocation(name)
	if err != nil || zone == time.UTC || zone == time.Local {
		return dataspec.Zone(name)
	}
	return zone
}
