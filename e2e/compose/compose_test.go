// Package compose checks docker-compose.yml and the files that it uses, without a Docker engine.
package compose

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/dotenv"
	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"
	"github.com/jackc/pgx/v5"

	"portvakt/internal/settings"
)

const oddPassword = `p@ss:w/rd #?%41 $HOME ${X} "&\z`

// filled is what an operator has to supply.
var filled = map[string]string{
	"OP_ISSUER":         "https://id.example.se",
	"OP_MASTER_KEY":     strings.Repeat("A", 43) + "=",
	"POSTGRES_PASSWORD": oddPassword,
	"EAPI_COMPANY":      "acme",
	"EAPI_MAC_KEY":      "mac-key",
}

// environment fills in env.example as an operator would, and reads it as Compose does.
func environment(t *testing.T, values map[string]string) map[string]string {
	t.Helper()
	example, err := os.ReadFile("../../deploy/env.example")
	if err != nil {
		t.Fatal(err)
	}
	text := string(example)
	for name, value := range values {
		text = strings.Replace(text, name+"=''", name+"='"+value+"'", 1)
	}
	env, err := dotenv.UnmarshalWithLookup(text, nil)
	if err != nil {
		t.Fatal(err)
	}
	return env
}

func load(t *testing.T, env map[string]string) (*types.Project, error) {
	t.Helper()
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	return loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir:  root,
		ConfigFiles: types.ToConfigFiles([]string{filepath.Join(root, "docker-compose.yml")}),
		Environment: env,
	}, func(o *loader.Options) { o.SkipResolveEnvironment = true }) // or a developer's own .env would count
}

func services(t *testing.T) (op, db types.ServiceConfig) {
	t.Helper()
	project, err := load(t, environment(t, filled))
	if err != nil {
		t.Fatal(err)
	}
	return project.Services["op"], project.Services["db"]
}

func TestNoSecretIsBuiltIn(t *testing.T) {
	for name := range filled {
		others := maps.Clone(filled)
		delete(others, name)
		empty := environment(t, others)
		unset := maps.Clone(empty)
		delete(unset, name)
		for _, env := range []map[string]string{empty, unset} {
			_, err := load(t, env)
			if err == nil || !strings.Contains(err.Error(), name+" is missing a value: set it in .env") {
				t.Errorf("without %s: %v", name, err)
			}
		}
	}
}

func TestServices(t *testing.T) {
	op, db := services(t)
	if op.HealthCheck == nil || db.HealthCheck == nil || op.DependsOn["db"].Condition != types.ServiceConditionHealthy {
		t.Error("both services need a health check, and the provider must wait for the database's")
	}
	if len(db.Volumes) != 1 || db.Volumes[0].Type != types.VolumeTypeVolume {
		t.Errorf("the database needs a named volume, and has %v", db.Volumes)
	}
	var published []string
	for _, port := range append(op.Ports, db.Ports...) {
		published = append(published, fmt.Sprintf("%s:%s:%d", port.HostIP, port.Published, port.Target))
	}
	if want := []string{"127.0.0.1:8080:8080", "127.0.0.1:19090:9090"}; !slices.Equal(published, want) {
		t.Errorf("the published ports are %v, want %v", published, want)
	}
}

func TestOldMasterKeyAndMetricsGetThrough(t *testing.T) {
	for _, old := range []string{"", strings.Repeat("B", 42) + "A="} {
		env := environment(t, filled)
		if old != "" {
			env["OP_OLD_MASTER_KEY"] = old
		}
		project, err := load(t, env)
		if err != nil {
			t.Fatal(err)
		}
		op := project.Services["op"]
		file, err := settings.Load(op.Volumes[0].Source, op.Environment.ToMapping().Resolve)
		if err != nil {
			t.Fatal(err)
		}
		if got := file.Optional("old_master_key"); got != old {
			t.Errorf("old_master_key is %q, want %q", got, old)
		}
		if got := file.String("admin_listen", ""); got != ":9090" {
			t.Errorf("nothing outside the container can reach %s", got)
		}
	}
}

func TestProviderGetsItsConfiguration(t *testing.T) {
	op, db := services(t)
	mount, env := op.Volumes[0], op.Environment.ToMapping()
	if !slices.Contains(op.Command, mount.Target) || !slices.Contains(op.HealthCheck.Test, mount.Target) {
		t.Errorf("%v and %v should both read %s", op.Command, op.HealthCheck.Test, mount.Target)
	}
	file, err := settings.Load(mount.Source, env.Resolve)
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range file.Keys() {
		if key == "old_master_key" {
			file.Optional(key)
		} else {
			file.JSON(key) // expands every variable under it
		}
	}
	if err := file.Err(); err != nil {
		t.Fatal(err)
	}

	t.Setenv("PGPASSWORD", env["PGPASSWORD"])
	client, err := pgx.ParseConfig(file.String("database", ""))
	if err != nil {
		t.Fatal(err)
	}
	server := db.Environment.ToMapping()
	got := []string{client.Host, client.User, client.Database, client.Password, server["POSTGRES_PASSWORD"]}
	want := []string{db.Name, server["POSTGRES_USER"], server["POSTGRES_DB"], oddPassword, oddPassword}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
