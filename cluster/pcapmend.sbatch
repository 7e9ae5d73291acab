#!/bin/sh
#SBATCH --job-name=pcapmend
#SBATCH --output=pcapmend-%A_%a.log
#
# Runs one shard of "pcapmend batch" in each task of a job array:
#
#   sbatch --array=1-16 --cpus-per-task=4 pcapmend.sbatch /archive --out-dir /clean
#
# The arguments go to "pcapmend batch". Submitting the same again resumes.
# To run only some shards again, give their total: SHARDS=16 sbatch --array=3,9 ...
set -eu

: "${SLURM_ARRAY_TASK_ID:?submit this with --array=1-N}"
if [ -z "${SHARDS:-}" ] && [ "$SLURM_ARRAY_TASK_COUNT" != "$SLURM_ARRAY_TASK_MAX" ]; then
	echo "the array must be 1-N, unless SHARDS gives the number of shards" >&2
	exit 2
fi
exec "${PCAPMEND:-pcapmend}" batch --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_MAX}" \
	--jobs "${SLURM_CPUS_PER_TASK:-1}" "$@"
