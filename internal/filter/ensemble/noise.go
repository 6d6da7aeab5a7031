package ensemble

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// measureNoise sets variance and cov, and d to what named noise adds to the mean. Noise that depends on the
// state is averaged over the members, unless it is both named and correlated; then it is taken at their mean.
func (in *innovation) measureNoise() error {
	f, stage, noise := in.f, in.stage, in.stage.Noise
	at := &f.X
	averaged := in.independent || !stage.Named && noise.DependsOnState()
	if !averaged {
		at = in.point.Resize(f.X.Rows, 1)
		for i := range at.Data {
			at.Data[i] = vec.Sum(f.X.Row(i)) / float64(f.members)
		}
	}
	if err := noise.Prepare(at); err != nil {
		return err
	}

	switch {
	case stage.Named && in.independent:
		in.differenceEach()
	case stage.Named:
		in.differenceAll()
	case !in.independent && averaged:
		in.averageCovariance()
	case !in.independent && in.covVersion != noise.Version():
		in.covVersion, in.factorRows = noise.Version(), in.factorRows[:0]
		in.cov.Cross(noise.Factor(), noise.Factor(), &in.scratch)
	}

	for i, row := range in.rows {
		if !in.independent {
			in.variance[i] = in.cov.At(row, row)
		} else if !stage.Named {
			in.variance[i] = in.meanVariance(row)
		}
		if in.variance[i]*0 != 0 {
			return stage.Check(in.scratch.Resize(1, 1).Identity(math.NaN()))
		}
	}
	return nil
}

// averageCovariance sets cov to the noise's mean covariance over the members at which it has a value.
func (in *innovation) averageCovariance() {
	size := in.stage.Rows
	in.stage.Noise.LaneCovariance(&in.laneCov, nil, in.f.members)
	valid := in.scratch.Resize(1, in.f.members).Zero().Data // 0, or else NaN
	for i := range size {
		for j := range i + 1 {
			vec.AddScaled(valid, 0, in.laneCov.Entry(i, j))
		}
	}

	in.factorRows = in.factorRows[:0]
	in.cov.Resize(size, size)
	for i := range size {
		for j := range i + 1 {
			var sum, count float64
			for member, value := range in.laneCov.Entry(i, j) {
				if valid[member] == 0 {
					sum += value
					count++
				}
			}
			in.cov.Set(i, j, sum/count)
			in.cov.Set(j, i, sum/count)
		}
	}
}

// meanVariance leaves out the members at which the noise has no value, such as a negative mean count.
func (in *innovation) meanVariance(row int) float64 {
	noise, lanes := in.stage.Noise, 1
	if noise.DependsOnState() {
		lanes = in.f.members
	}
	var sum, count float64
	for lane := range lanes {
		if sd := noise.SD(row, lane); !math.IsNaN(sd) {
			sum += sd * sd
			count++
		}
	}
	return sum / count
}
