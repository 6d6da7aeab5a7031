package engine

import (
	"math/bits"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// A share is the part of a study that one shard computes. Each cell is cut into pieces, which are dealt
// round. With many cells a piece is a whole cell.
type share struct{ shard, shards, piece int }

const wholeCell = 1 << 62

func newShare(study *study.Study, shard, shards int) share {
	const piecesEach = 8 // evens out the remainders
	if shards <= 1 || study.Cells() >= piecesEach*shards {
		return share{shard, max(shards, 1), wholeCell}
	}
	piece := max(study.Replicates/(piecesEach*shards), 1)
	if study.Precision != nil {
		piece = min(piece, 16) // so that every shard has a part of the early checks
	}
	return share{shard, shards, 1 << (bits.Len(uint(piece)) - 1)}
}

// firstPiece is the first piece of a cell that falls to the shard.
func (s share) firstPiece(cell int) int { return ((s.shard-cell)%s.shards + s.shards) % s.shards }

func (s share) touches(cell int) bool { return s.piece != wholeCell || s.firstPiece(cell) == 0 }

// count is how many replicates of a span fall to the shard.
func (s share) count(cell int, span record.Span) int {
	below := func(end int) int {
		pieces := end / s.piece
		n := (pieces + s.shards - 1 - s.firstPiece(cell)) / s.shards * s.piece
		if pieces%s.shards == s.firstPiece(cell) {
			n += end % s.piece
		}
		return n
	}
	return below(span.End) - below(span.Start)
}

// within is the parts of spans that fall to the shard.
func (s share) within(cell int, spans []record.Span) (own []record.Span) {
	for _, span := range spans {
		first := span.Start / s.piece
		first += ((s.firstPiece(cell)-first)%s.shards + s.shards) % s.shards
		for piece := first; piece <= (span.End-1)/s.piece; piece += s.shards {
			own = append(own, record.Span{Start: max(span.Start, piece*s.piece), End: min(span.End, (piece+1)*s.piece)})
		}
	}
	return own
}
