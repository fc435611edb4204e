# The servers that the tests use, all on loopback and private to one run. Sourced by .ci/run.

server_pids=()

free_port() {
    python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

# serve LOG COMMAND...
serve() {
    "${@:2}" >"$1" 2>&1 </dev/null &
    server_pids+=($!)
}

# await LOG COMMAND...: retries the command for a minute, and then shows the log.
await() {
    for _ in $(seq 120); do
        "${@:2}" >/dev/null 2>&1 && return
        sleep 0.5
    done
    cat "$1"
    return 1
}

stop_servers() {
    for ((index = ${#server_pids[@]} - 1; index >= 0; index--)); do
        kill "${server_pids[index]}" 2>/dev/null || true
        wait "${server_pids[index]}" 2>/dev/null || true
    done
}

start_s3() {
    AIRSWEEP_TEST_S3_PORT=$(free_port)
    export AIRSWEEP_TEST_S3_PORT
    serve "$1/s3.log" moto_server --host 127.0.0.1 --port "$AIRSWEEP_TEST_S3_PORT"
    await "$1/s3.log" bash -c ": >/dev/tcp/127.0.0.1/$AIRSWEEP_TEST_S3_PORT"
}

node_is_idle() {
    [ "$(sinfo --noheader --format=%t)" = idle ]
}

start_slurm() {
    local home="$1/slurm" host user
    host=$(hostname -s)
    user=$(id -un)
    mkdir -p "$home/state" "$home/spool"
    (umask 077 && head -c 128 /dev/urandom >"$home/munge.key")
    serve "$home/munge.log" /usr/sbin/munged --foreground --force --key-file "$home/munge.key" \
        --socket "$home/munge.socket" --pid-file "$home/munge.pid" --seed-file "$home/munge.seed"
    await "$home/munge.log" test -S "$home/munge.socket"

    export SLURM_CONF="$home/slurm.conf" AIRSWEEP_TEST_SLURM=1
    cat >"$SLURM_CONF" <<CONF
ClusterName=airsweep
SlurmctldHost=$host(127.0.0.1)
SlurmctldPort=$(free_port)
SlurmdPort=$(free_port)
SlurmUser=$user
SlurmdUser=$user
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=$host Default=YES State=UP
CONF
    serve "$home/slurmctld.log" /usr/sbin/slurmctld -D
    serve "$home/slurmd.log" /usr/sbin/slurmd -D
    await "$home/slurmd.log" node_is_idle
}
