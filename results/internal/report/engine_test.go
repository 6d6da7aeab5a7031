package report_test

import (
	"context"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/results/internal/report"
)

func init() {
	ctx := context.Background()
	report.Engine.Replay = engine.Replay
	report.Engine.Run = func(s *study.Study, w report.Where) (string, error) {
		return engine.Run(ctx, study.Seal(s),
			engine.Options{Dir: w.Dir, Shard: w.Shard, Shards: w.Shards, Force: w.Force})
	}
	report.Engine.Filter = func(s *study.Study, m report.Measurements, dir string) (string, error) {
		data := engine.Data{Name: m.Name, Source: m.Source, Ahead: m.Ahead}
		return engine.Filter(ctx, study.Seal(s), data, engine.Options{Dir: dir})
	}
}
