# Edit op.yaml, name your image below, create the secret as docs/guides/containers.md shows, and then:
#
#   kubectl apply --kustomize deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: portvakt
resources: [portvakt.yaml]
images:
  - {name: portvakt, newName: registry.example.se/portvakt, newTag: dev}
# The generated name changes with the file, so a change to it rolls the pods.
configMapGenerator:
  - {name: portvakt, files: [op.yaml]}
