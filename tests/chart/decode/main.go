// Decodes the manifests on stdin into the Kubernetes API types, refusing any unknown or repeated
// field, and prints them as a JSON array.
package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"log"
	"os"

	apps "k8s.io/api/apps/v1"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/yaml"
)

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	scheme := runtime.NewScheme()
	must(errors.Join(apps.AddToScheme(scheme), batch.AddToScheme(scheme), core.AddToScheme(scheme)))
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()
	documents := yaml.NewYAMLReader(bufio.NewReader(os.Stdin))
	objects := []runtime.Object{}
	for {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		must(err)
		if len(bytes.TrimSpace(document)) == 0 {
			continue
		}
		object, _, err := decoder.Decode(document, nil, nil)
		must(err)
		objects = append(objects, object)
	}
	must(json.NewEncoder(os.Stdout).Encode(objects))
}
