# A head and autoscaling workers on AWS. From the root of a clone: ray up ray_cluster.yaml
# docs/guides/aws.md has the steps.
cluster_name: swarmtune
auth_mode: token
max_workers: 8
upscaling_speed: 8
idle_timeout_minutes: 2

provider:
  type: aws
  region: us-east-1
  cache_stopped_nodes: false  # so that `ray down` leaves no disk to pay for
  # Ray's own security group lets in SSH, and all traffic between the nodes. Nothing else.

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # keeps the runs off it
    node_config:
      InstanceType: m7a.xlarge
      # Put in the id of Ubuntu 24.04 in your region; docs/guides/aws.md says how to get it. The head
      # starts the workers, and the role that Ray gives it may not read a `resolve:ssm:` name.
      ImageId: &ubuntu ami-REPLACE-ME
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 100}}
  worker:
    min_workers: 0
    max_workers: 8
    resources: {}
    node_config:
      InstanceType: c7a.4xlarge  # 16 cores
      ImageId: *ubuntu
      InstanceMarketOptions: {MarketType: spot}  # a study outlives a node that is taken away
      BlockDeviceMappings:
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 30}}

file_mounts:
  ~/swarmtune-source: .
rsync_exclude: ["**/.git"]
rsync_filter: [.gitignore]

setup_commands:
  - cloud-init status --wait || true
  - sudo apt-get update -qq && sudo apt-get -o DPkg::Lock::Timeout=300 install -y -qq python3-venv
  - python3 -m venv ~/venv
  - grep -q venv/bin ~/.bashrc || echo 'export PATH=~/venv/bin:$PATH RAY_USAGE_STATS_ENABLED=0' >> ~/.bashrc
  - cd ~/swarmtune-source && ~/venv/bin/pip install --quiet --constraint constraints.txt '.[cluster]'
head_setup_commands:
  - ~/venv/bin/pip install --quiet boto3
worker_setup_commands: []

# `ray stop` ends the Ray of an earlier `ray up` on the same machine.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; ray start --head --port=6379 --num-cpus=0 --dashboard-host=127.0.0.1
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
