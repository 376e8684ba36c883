# shellcheck shell=bash disable=SC2034,SC2154 # $root comes from common.sh; $layers is for callers.
# What the unit tests, the fuzzers and the kernel benchmark share to build outside the tree.

layers=("$root"/src/{bitmap,vector,encoding}/*.c)

# Usage: compile FOLDER COMPILER [FLAG]... -- SOURCE...
compile() (
	mkdir -p "$1" && cd "$1" || exit
	local command=("$2" -std=gnu11 -Wall -Wextra -Werror -I"$root/src" -I"$root/test/unit" -c)
	for (( ; $# > 2; )); do
		[[ $3 != -- ]] || break
		command+=("$3")
		shift
	done
	printf '%s\0' "${@:4}" | xargs -0 -n 2 -P "$(nproc)" "${command[@]}"
)

# Numbers the TAP lines that pass through it, adds the plan, and fails unless there are tests and
# all of them passed.
number_tests() {
	local line count=0 status=0
	while IFS= read -r line; do
		[[ $line != 'not ok'* ]] || status=1
		[[ $line != ?(not )'ok - '* ]] || line=${line/ok/ok $((++count))}
		printf '%s\n' "$line"
	done
	echo "1..$count"
	((count > 0)) && return "$status"
}
