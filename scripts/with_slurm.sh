#!/usr/bin/env bash
# Runs a command beside a one-node Slurm of its own, in a private network namespace with only loopback.
#   scripts/with_slurm.sh COMMAND...
# Needs root, and Debian's slurmctld, slurmd, slurm-client, slurmdbd, mariadb-server, munge and iproute2.
set -euo pipefail
if [ -z "${INSIDE_SLURM_NAMESPACE:-}" ]; then
    # Its own process namespace too, so that every daemon ends with the command.
    exec env INSIDE_SLURM_NAMESPACE=1 unshare --mount --net --pid --fork --mount-proc --kill-child "$0" "$@"
fi
ip link set lo up
ip address add 127.0.0.2/8 dev lo   # name lookup fails with 127.0.0.1 alone

home=$(mktemp -d)
trap 'umount -l /etc/slurm 2>/dev/null; rm -rf "$home"' EXIT
cd "$home"
mkdir state spool
host=$(hostname -s)

wait_for() {
    for _ in $(seq 120); do "$@" >/dev/null 2>&1 && return; sleep 0.5; done
    echo "gave up waiting for: $*" >&2
    tail -n 5 "$home"/*.log >&2
    exit 1
}

mungekey --create --keyfile munge.key
munged --force --key-file "$home/munge.key" --socket "$home/munge.socket" --pid-file "$home/munge.pid" \
    --log-file "$home/munge.log" --seed-file "$home/munge.seed"

# Snakemake's plugin follows its jobs through sacct, which needs the accounting database.
mariadb-install-db --no-defaults --datadir="$home/database" --user=root >database.log 2>&1
mariadbd --no-defaults --datadir="$home/database" --user=root --socket="$home/database.socket" \
    --bind-address=127.0.0.1 --skip-grant-tables >>database.log 2>&1 &
wait_for mariadb-admin --no-defaults --socket="$home/database.socket" ping

cat >slurmdbd.conf <<CONF
AuthInfo=socket=$home/munge.socket
DbdHost=localhost
DbdAddr=127.0.0.1
SlurmUser=root
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
PidFile=$home/slurmdbd.pid
LogFile=$home/slurmdbd.log
CONF
chmod 600 slurmdbd.conf
cat >slurm.conf <<CONF
ClusterName=trial
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$home/munge.socket
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass=$home/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdLogFile=$home/slurmd.log
NodeName=$host NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(($(awk '/MemTotal/ {print $2}' /proc/meminfo) / 1100))
PartitionName=all Nodes=ALL Default=YES State=UP
CONF
mount --bind "$home" /etc/slurm   # seen in this namespace only; Snakemake strips SLURM_CONF from its jobs
slurmdbd
wait_for sacctmgr --immediate list cluster
slurmctld
slurmd
wait_for sh -c 'sinfo --noheader | grep -q idle'

cd "$OLDPWD"
"$@"
