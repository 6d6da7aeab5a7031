package ensemble

import "github.com/filterbench/filterbench/internal/num/linalg"

// products are what a smoother's closed blocks have missed. An analysis multiplies each row of members by one matrix,
// so rows of the identity that are analysed along with them become the product of those matrices.
type products struct {
	members int
	groups  int // of states that share their analyses; row r of any matrix belongs to group r mod groups

	all    []*linalg.Matrix // from the closing of each block to that of the next
	count  int
	change change
}

// begin closes a block.
func (p *products) begin() {
	if p.count == len(p.all) {
		p.all = append(p.all, linalg.New(p.members*p.groups, p.members))
	}
	p.count++
	for group := range p.groups {
		product := p.latest().EveryNth(group, p.groups)
		product.Identity(1)
	}
}

func (p *products) latest() *linalg.Matrix { return p.all[p.count-1] }

// apply goes from the last block to the first. It changes a block's members, and the product of the block before.
func (p *products) apply(block int, chunks []*linalg.Matrix) {
	for group := range p.groups {
		product := p.all[block].EveryNth(group, p.groups)
		p.change.right.Clone(&product).AddDiagonal(-1)
		for _, chunk := range chunks {
			p.changeGroup(chunk, group)
		}
		if block > 0 {
			p.changeGroup(p.all[block-1], group)
		}
	}
}

func (p *products) changeGroup(m *linalg.Matrix, group int) {
	rows := m.EveryNth(group, p.groups)
	p.change.add(&rows, &rows)
}
