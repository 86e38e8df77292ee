package metrics

import (
	"context"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"portvakt/internal/cluster"
	"portvakt/internal/config"
	"portvakt/internal/keys"
	"portvakt/upstream"
)

// RegisterState registers the metrics that are read at each scrape: the load, the database, the keys and the certificates.
// load returns how many people are logging in at this replica, and how many login starts it has refused for being
// full.
func (m *Metrics) RegisterState(cfg *config.Config, replica *cluster.Replica, load func() (people, turnedAway int)) {
	m.Reloaded(cfg, 0)
	m.registry.MustRegister(stateCollector{cfg, &m.reload, replica, load})
}

// stateCollector is the prometheus.Collector for the metrics that Watch registers.
type stateCollector struct {
	// config is the configuration at the start. What a reload can change is read from reload.
	config  *config.Config
	reload  *reloadState
	replica *cluster.Replica
	load    func() (people, turnedAway int)
}

// Describe sends nothing, since the series come and go with keys and certificates.
func (stateCollector) Describe(chan<- *prometheus.Desc) {}

func (s stateCollector) Collect(out chan<- prometheus.Metric) {
	s.people(out)
	s.database(out)
	s.keys(out)
	s.certificates(out)
	s.reload.collect(out)
}

type metricSink chan<- prometheus.Metric

func (out metricSink) gauge(name, help string, value float64, labels prometheus.Labels) {
	out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, labels), prometheus.GaugeValue, value)
}

func (s stateCollector) people(out metricSink) {
	people, turnedAway := s.load()
	out.gauge("op_people", "People who are logging in at this replica.", float64(people), nil)
	out.gauge("op_people_max", "The setting capacity, which is 0 for no limit.", float64(s.config.Capacity), nil)
	refused := prometheus.NewDesc("op_turned_away_total", "Login starts refused because the replica was full.", nil, nil)
	out <- prometheus.MustNewConstMetric(refused, prometheus.CounterValue, float64(turnedAway))
}

func (s stateCollector) database(out metricSink) {
	up := 0.0
	if _, err := s.replica.FreshView(context.Background()); err == nil {
		up = 1
	}
	out.gauge("op_db_up", "1 if the database has answered in the last few seconds.", up, nil)

	pool := s.replica.Store.Stats()
	for label, count := range map[string]int{"in_use": pool.InUse, "idle": pool.Idle} {
		out.gauge("op_db_connections", "Open connections to the database.", float64(count), prometheus.Labels{"state": label})
	}
	out.gauge("op_db_connections_max", "The size of the connection pool.", float64(pool.Max), nil)
	waited := prometheus.NewDesc("op_db_wait_seconds_total", "Time spent waiting for a connection.", nil, nil)
	out <- prometheus.MustNewConstMetric(waited, prometheus.CounterValue, pool.Waited.Seconds())
}

func (s stateCollector) keys(out metricSink) {
	stored := s.replica.View().Stored.Keys
	for _, key := range stored {
		if key.State != keys.Active {
			continue
		}
		labels := prometheus.Labels{"algorithm": key.Algorithm}
		out.gauge("op_key_age_seconds", "How long the active key has been active.",
			time.Since(key.ChangedAt.Time()).Seconds(), labels)
		out.gauge("op_key_rotation_timestamp_seconds", "When the active key is due to retire.",
			float64(s.config.Keys.NextChange(key, stored).Unix()), labels)
	}
}

func (s stateCollector) certificates(out metricSink) {
	// Two certificates with the same labels would fail the whole scrape.
	type series struct{ upstream, use, subject, serial string }
	expiry := map[series]int64{}
	add := func(name string, c upstream.Certificate) {
		key := series{name, c.Use, strings.ToValidUTF8(c.Subject, "?"), c.Serial}
		expiry[key] = max(expiry[key], c.NotAfter.Unix())
	}
	if s.config.TLS != nil {
		leaf := s.config.TLS.Certificate().Leaf
		add("", upstream.Certificate{
			Use: "tls", Subject: leaf.Subject.String(), Serial: leaf.SerialNumber.Text(16), NotAfter: leaf.NotAfter,
		})
	}
	for _, entry := range s.reload.config.Load().Upstreams {
		for _, certificate := range entry.Certificates() {
			add(entry.Name, certificate)
		}
	}
	for key, at := range expiry {
		out.gauge("op_certificate_expiry_timestamp_seconds", "When a certificate in use expires.", float64(at),
			prometheus.Labels{"upstream": key.upstream, "use": key.use, "subject": key.subject, "serial": key.serial})
	}
}
