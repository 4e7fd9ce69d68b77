# A study on Kubernetes, with KubeRay's operator: kubectl apply -f kuberay.yaml
# It needs KubeRay 1.5.1 or newer, for `authOptions`.
# docs/guides/kubernetes.md has the steps.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: swarmtune-results
spec:
  accessModes: [ReadWriteOnce]  # only the head needs it
  resources:
    requests: {storage: 10Gi}
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: swarmtune
spec:
  entrypoint: swarmtune run /study/study.toml --out /results
  backoffLimit: 3  # each new try gets a new cluster, and resumes the study
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"  # that of the image
    authOptions: {mode: token}  # the operator gives all pods the same one
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams: {num-cpus: "0"}  # keeps the runs off it
      template:
        spec:
          containers:
            - name: head
              # It has swarmtune with its `cluster` extra, and your study in /study.
              image: &image REPLACE-ME
              env: &env
                - {name: RAY_USAGE_STATS_ENABLED, value: "0"}
                - {name: RAY_worker_niceness, value: "0"}
              resources:
                requests: &head {cpu: "2", memory: 8Gi}
                limits: *head
              volumeMounts:
                - {name: results, mountPath: /results}
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: swarmtune-results}
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                env: *env
                resources:
                  requests: &worker {cpu: "8", memory: 16Gi}
                  limits: *worker  # Ray takes a node's CPUs from its limit
