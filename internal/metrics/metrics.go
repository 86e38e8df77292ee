// Package metrics exports the provider's metrics to Prometheus.
//
// Every label's value comes from the configuration or from a fixed list. None comes from a request, so the number of
// series is bounded.
package metrics

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics is one process's metrics.
type Metrics struct {
	registry *prometheus.Registry
	reload   reloadState

	logouts                                             *prometheus.CounterVec
	starts, logins, fallbacks, upstreamErrors, requests *prometheus.CounterVec
	loginTime, upstreamTime, requestTime                *prometheus.HistogramVec
}

// New registers the metrics. version is the program's version, for op_build_info.
func New(version string) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	add.NewGauge(prometheus.GaugeOpts{
		Name: "op_build_info", Help: "Always 1, with the program's version.", ConstLabels: prometheus.Labels{"version": version},
	}).Set(1)

	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
		return add.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}, labels)
	}
	callSeconds := []float64{0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 25}
	personSeconds := []float64{1, 5, 10, 15, 20, 30, 45, 60, 120, 300, 900}
	return &Metrics{
		registry: registry,
		starts:   counter("op_login_starts_total", "Attempts for which an eID service was asked.", "client", "method"),
		logins:   counter("op_logins_total", "Finished logins.", "client", "method", "outcome"),
		fallbacks: counter("op_fallbacks_total",
			"Attempts that went to a fallback, since a service was down.", "method", "fallback"),
		logouts: counter("op_logout_deliveries_total",
			"Attempts to deliver a back-channel logout: delivered, failed, or given_up for the last that failed.", "client", "result"),
		loginTime: histogram("op_login_duration_seconds",
			"Time from a login's start to its end.", personSeconds, "method", "outcome"),
		upstreamErrors: counter("op_upstream_errors_total", "Calls to an eID service that failed.", "upstream", "operation"),
		upstreamTime: histogram("op_upstream_duration_seconds",
			"Time of calls to an eID service.", callSeconds, "upstream", "operation"),
		requests:    counter("op_http_requests_total", "Requests on the public listener.", "route", "status"),
		requestTime: histogram("op_http_request_duration_seconds", "Time to answer a request.", callSeconds, "route"),
	}
}

// Handler serves /metrics.
func (m *Metrics) Handler() http.Handler {
	// Compression is off because it costs a megabyte of memory for each concurrent scrape.
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{DisableCompression: true})
}

// LoginStart counts an attempt that begins.
func (m *Metrics) LoginStart(client, method string) {
	m.starts.WithLabelValues(client, method).Inc()
	// Create the success series at zero, so that an alert can see that logins start but none succeeds.
	m.logins.WithLabelValues(client, method, "success")
}

// Fallback counts an attempt that was sent to the method fallback because the service behind method was down.
func (m *Metrics) Fallback(method, fallback string) {
	m.fallbacks.WithLabelValues(method, fallback).Inc()
}

// Login counts a finished login.
func (m *Metrics) Login(client, method, outcome string, took time.Duration) {
	m.logins.WithLabelValues(client, method, outcome).Inc()
	m.loginTime.WithLabelValues(method, outcome).Observe(took.Seconds())
}

// LogoutDelivery counts an attempt to deliver a back-channel logout.
func (m *Metrics) LogoutDelivery(client, result string) {
	m.logouts.WithLabelValues(client, result).Inc()
}

// Request counts an answered request.
func (m *Metrics) Request(route string, status int, took time.Duration) {
	m.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
	m.requestTime.WithLabelValues(route).Observe(took.Seconds())
}

// Upstream counts a call to an eID service.
func (m *Metrics) Upstream(upstream, operation string, took time.Duration, failed bool) {
	m.upstreamTime.WithLabelValues(upstream, operation).Observe(took.Seconds())
	// The series starts at zero, so that rate() sees the first failure.
	failures := m.upstreamErrors.WithLabelValues(upstream, operation)
	if failed {
		failures.Inc()
	}
}
