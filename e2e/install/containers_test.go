package install

import (
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/goccy/go-yaml"

	"portvakt/e2e/internal/harness"
	"portvakt/internal/seal"
	"portvakt/internal/testonly/assert"
	"portvakt/internal/testonly/testenv"
)

// imageEnv returns what the Dockerfile sets for op, with its folders moved under root.
func imageEnv(t *testing.T, root string) (env []string) {
	for _, variable := range regexp.MustCompile(`OP_\w+=\S+`).FindAllString(read(t, top, "Dockerfile"), -1) {
		env = append(env, strings.Replace(variable, "=/", "="+root+"/", 1))
	}
	return env
}

func TestImageOwnsTheFoldersThatItWritesTo(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	var owned []string
	for _, match := range regexp.MustCompile(`--chown=65532:65532 \S+ (\S+)`).FindAllStringSubmatch(read(t, top, "Dockerfile"), -1) {
		owned = append(owned, match[1])
		write(t, root+match[1]+"/.keep", "")
	}
	run(t, command(root, imageEnv(t, root), binary(), "init"))
	run(t, command(root, imageEnv(t, root), binary(), "migrate"))
	for _, file := range []string{"/etc/portvakt/op.yaml", "/etc/portvakt/master.key", "/var/lib/portvakt/op.db"} {
		if read(t, root, file); !slices.Contains(owned, filepath.Dir(file)) {
			t.Errorf("the image's user cannot write %s", file)
		}
	}
}

type probe struct {
	HTTPGet struct{ Path, Port string } `yaml:"httpGet"`
}

type manifest struct {
	Kind string
	Spec struct {
		Replicas       int
		MaxUnavailable int `yaml:"maxUnavailable"`
		Selector       struct {
			MatchLabels map[string]string `yaml:"matchLabels"`
		}
		Template struct {
			Metadata struct{ Labels map[string]string }
			Spec     struct {
				Grace      int `yaml:"terminationGracePeriodSeconds"`
				Containers []struct {
					Args  []string
					Ports []struct {
						Name   string
						Number int `yaml:"containerPort"`
					}
					Startup   probe `yaml:"startupProbe"`
					Liveness  probe `yaml:"livenessProbe"`
					Readiness probe `yaml:"readinessProbe"`
					Mounts    []struct {
						Name string
						Path string `yaml:"mountPath"`
					} `yaml:"volumeMounts"`
				}
			}
		}
	}
}

func TestKubernetesPodStartsAndPassesItsProbes(t *testing.T) {
	t.Parallel()
	kinds := map[string]manifest{}
	for document := range strings.SplitSeq(read(t, top, "deploy/kubernetes/portvakt.yaml"), "\n---\n") {
		var m manifest
		assert.Check(t, yaml.Unmarshal([]byte(document), &m))
		kinds[m.Kind] = m
	}
	deployment, budget := kinds["Deployment"].Spec, kinds["PodDisruptionBudget"].Spec
	const label = "app.kubernetes.io/name"
	if budget.Selector.MatchLabels[label] != deployment.Template.Metadata.Labels[label] || budget.MaxUnavailable >= deployment.Replicas {
		t.Errorf("the disruption budget keeps no pod: %+v", budget)
	}
	config := read(t, top, "deploy/kubernetes/op.yaml")
	delay, err := time.ParseDuration(regexp.MustCompile(`shutdown_delay: (\S+)`).FindStringSubmatch(config)[1])
	assert.Check(t, err)
	if grace := time.Duration(deployment.Template.Spec.Grace) * time.Second; grace <= delay+47*time.Second {
		t.Errorf("a pod is killed after %s, before its requests have finished", grace)
	}

	root, p, container := t.TempDir(), freePorts(t), deployment.Template.Spec.Containers[0]
	mounts, addresses := map[string]string{}, map[string]string{}
	for _, mount := range container.Mounts {
		mounts[mount.Name] = root + mount.Path
	}
	for _, port := range container.Ports {
		addresses[port.Name] = p.substitute("http://127.0.0.1:" + strconv.Itoa(port.Number))
	}
	config = regexp.MustCompile(`url: https:\S+`).ReplaceAllLiteralString(config, "url: http://localhost:8410/main-eapi/begin")
	write(t, mounts["configuration"]+"/op.yaml", strings.ReplaceAll(p.substitute(config), "file:/", "file:"+root+"/"))
	values := map[string]string{"master-key": seal.NewKey().Base64(), "database-url": testenv.Database(t), "eapi-mac-key": "a-key"}
	for _, match := range regexp.MustCompile(`--from-file=(\S+)`).FindAllStringSubmatch(blocks(t, "docs/guides/containers.md", "create secret")[0], -1) {
		write(t, filepath.Join(mounts["secrets"], match[1]), values[match[1]]+"\n")
	}
	start(t, command(root, imageEnv(t, root), append([]string{binary()}, container.Args...)...)).await("listening")
	for _, probe := range []probe{container.Startup, container.Liveness, container.Readiness} {
		harness.Eventually(t, "a probe of "+probe.HTTPGet.Path, func() bool {
			return harness.NewBrowser(t).Get(addresses[probe.HTTPGet.Port]+probe.HTTPGet.Path).Status == http.StatusOK
		})
	}
	if container.Liveness.HTTPGet.Path != "/healthz" || container.Readiness.HTTPGet.Path != "/readyz" {
		t.Error("only readiness may depend on the database, and it must")
	}
}
