# shellcheck shell=bash
# What the scripts of this folder share: paths, messages, Debian packages and scratch folders.

tools=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
root=$(cd "$tools/../.." && pwd)
readonly tools root

# The exit status of a step that cannot run here, which is not a failure.
export EXIT_SKIPPED=77

# Settings of an outer make would otherwise override those of the builds that we start.
unset MAKEFLAGS MAKELEVEL MFLAGS

say() {
	printf '# %s\n' "$*" >&2
}

die() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
	exit 1
}

# Prints the comment at the head of the running script.
usage() {
	sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0" >&2
	exit 2
}

as_root() {
	if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Installs those of the named Debian packages that are missing.
need_packages() {
	local package missing=()
	for package; do
		[[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
			missing+=("$package")
	done
	((${#missing[@]})) || return 0
	say "installing ${missing[*]}"
	locked_apt_get update || say "some package lists could not be updated"
	if [[ " ${missing[*]} " == *" postgresql-15 "* ]]; then
		install_without_cluster "${missing[@]}"
	else
		apt_install "${missing[@]}"
	fi
}

apt_install() {
	quietly locked_apt_get install -y --no-install-recommends "$@"
}

# Scripts that run side by side take turns.
locked_apt_get() {
	as_root env DEBIAN_FRONTEND=noninteractive flock /etc/apt apt-get -qq "$@" >&2
}

# Debian's server package would create and start a cluster, which nobody asked us for.
install_without_cluster() {
	local setting=/etc/postgresql-common/createcluster.d/ewahbitmap.conf status=0
	apt_install postgresql-common
	as_root mkdir -p "${setting%/*}"
	echo 'create_main_cluster = false' | as_root tee "$setting" >/dev/null
	apt_install "$@" || status=$?
	as_root rm "$setting"
	return "$status"
}

# Prints the pg_config of a server given as a path, as "debian", or as the major version of an
# assertion-enabled build.
find_pg_config() {
	case $1 in
	debian)
		need_packages build-essential postgresql-15 postgresql-server-dev-15 libipc-run-perl ||
			return
		echo /usr/lib/postgresql/15/bin/pg_config
		;;
	[0-9][0-9]) "$tools/build-server" "$1" ;;
	*) command -v "$1" || die "$1 is not a pg_config" ;;
	esac
}

# Copies the project's files, without what a build or a test left among them, into a folder.
copy_project() {
	mkdir -p "$1"
	tar -C "$root" -c --exclude=.git --exclude-from=<(sed 's,^/,./,; s,/$,,' "$root/.gitignore") . |
		tar -C "$1" -x --no-same-owner
}

# Sets $scratch to a new folder, which goes when the script ends.
make_scratch() {
	scratch=$(mktemp -d "${TMPDIR:-/tmp}/ewah.XXXXXX")
	chmod 755 "$scratch"
	trap 'rm -rf "$scratch"' EXIT
}

# Runs a command, and shows the end of its output only if it fails.
quietly() {
	local output
	output=$("$@" 2>&1) && return
	tail -n 60 <<<"$output" >&2
	return 1
}

# Runs a command and reports it as one TAP line. The script should exit with $failed.
failed=0
report() {
	local output
	if output=$("${@:2}" 2>&1); then
		echo "ok - $1"
	else
		echo "not ok - $1"
		echo "# ${output//$'\n'/$'\n'# }"
		failed=$((failed | 1))
	fi
}

# The release, as META.json gives it.
project_version() {
	perl -MJSON::PP -0777 -ne 'print decode_json($_)->{version}' "$root/META.json"
}
