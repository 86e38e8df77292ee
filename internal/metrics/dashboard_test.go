package metrics

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// A dashboard is the part of deploy/dashboard.json that names metrics.
type dashboard struct {
	Templating struct {
		List []struct{ Type, Query string }
	}
	Panels []struct {
		Targets []dashboardQuery
	}
}

type dashboardQuery struct{ Expr, LegendFormat string }

var labelValues = regexp.MustCompile(`^label_values\((.*), (\w+)\)$`)

// dashboardQueries returns the queries of the panels and of the variables, as PromQL.
func dashboardQueries(t *testing.T) (queries []dashboardQuery) {
	var d dashboard
	assert.Check(t, json.Unmarshal(assert.Must(os.ReadFile("../../deploy/dashboard.json")), &d))
	for _, variable := range d.Templating.List {
		if variable.Type == "query" {
			queries = append(queries, dashboardQuery{Expr: labelValues.ReplaceAllString(variable.Query, "count by ($2) ($1)")})
		}
	}
	for _, panel := range d.Panels {
		queries = append(queries, panel.Targets...)
	}
	if len(queries) < 20 {
		t.Fatalf("only %d queries were found", len(queries))
	}
	return queries
}

func TestTheDashboardNamesRealMetricsAndLabels(t *testing.T) {
	t.Parallel()
	m, _, _ := populatedMetrics(t)
	scrape := read(t, m)
	selector := regexp.MustCompile(`(\w+)\{([^}]*)\}|\b(op_\w+)`)
	labelName := regexp.MustCompile(`(\w+)[=!]`)
	groupedBy := regexp.MustCompile(`by \(([^)]*)\)|\{\{(\w+)\}\}`)
	for _, query := range dashboardQueries(t) {
		// Prometheus adds these two to every series.
		has := []string{"job", "instance"}
		var uses []string
		selectors := selector.FindAllStringSubmatch(query.Expr, -1)
		if len(selectors) == 0 {
			t.Errorf("no metric was found in %s", query.Expr)
		}
		for _, found := range selectors {
			name := found[1] + found[3]
			series := regexp.MustCompile(`(?m)^` + name + `[{ ].*`).FindString(scrape)
			if series == "" {
				t.Errorf("there is no metric %s", name)
			}
			for _, label := range labelName.FindAllStringSubmatch(series, -1) {
				has = append(has, label[1])
			}
			for _, label := range labelName.FindAllStringSubmatch(found[2], -1) {
				uses = append(uses, label[1])
			}
		}
		for _, found := range groupedBy.FindAllStringSubmatch(query.Expr+query.LegendFormat, -1) {
			uses = append(uses, strings.Split(found[1]+found[2], ", ")...)
		}
		for _, label := range uses {
			if !slices.Contains(has, label) {
				t.Errorf("there is no label %s in %s", label, query.Expr)
			}
		}
	}
}

func TestPrometheusParsesTheDashboardsQueries(t *testing.T) {
	t.Parallel()
	promtool := testenv.Program(t, "apt-get install prometheus, or brew install prometheus", "promtool")
	intervals := strings.NewReplacer("$__rate_interval", "5m", "$__range", "6h")
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for i, query := range dashboardQueries(t) {
		rules += fmt.Sprintf("  - {record: query%d, expr: %q}\n", i, intervals.Replace(query.Expr))
	}
	path := filepath.Join(t.TempDir(), "rules.yml")
	assert.Check(t, os.WriteFile(path, []byte(rules), 0o600))
	if out, err := exec.CommandContext(t.Context(), promtool, "check", "rules", path).CombinedOutput(); err != nil {
		t.Errorf("promtool: %v\n%s", err, out)
	}
}
