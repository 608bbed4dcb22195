#!/usr/bin/env bash
# private_slurm.sh FOLDER COMMAND...: run a command beside a one-node Slurm that logs to FOLDER.
# Namespaces hide the machine's own Slurm, munge and network, and end the daemons with the command.
set -euo pipefail

if [[ $$ != 1 ]]; then
    exec unshare --net --mount --uts --ipc --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi
folder=$1
shift
unset "${!SLURM@}" "${!SBATCH@}"
for hidden in /etc/slurm /etc/munge /run /var/lib/munge; do
    mount -t tmpfs -o mode=755 tmpfs "$hidden"
done
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # else name lookup finds no address family in use

mkdir /run/munge /run/slurm
mungekey --create
munged --force --log-file "$folder/munged.log"
cat >/etc/slurm/slurm.conf <<END
ClusterName=private
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MinJobAge=3600
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/spool
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES
END
slurmctld
slurmd
for _ in {1..60}; do
    [[ $(sinfo --noheader --format %t) == idle ]] && break
    sleep 1
done
"$@"
