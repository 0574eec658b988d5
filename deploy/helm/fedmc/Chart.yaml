apiVersion: v2
name: fedmc
description: A federation's center as a CronJob, or a party's nodes as a StatefulSet with their servers
type: application
version: 1.1.0
# For ordinals that start at 1, and the label that gives a pod its own.
kubeVersion: ">=1.28.0-0"
