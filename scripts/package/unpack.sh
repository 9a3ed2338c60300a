#!/bin/sh
# camera-manager @VERSION@ for @ARCHITECTURE@. A gzipped tar follows this script, which unpacks it once and runs it.

say() { printf 'camera-manager: %s\n' "$*" >&2; }
payload() { tail -n +@FIRST_LINE@ "$self"; }

# Whether no other user can replace what is in a folder, or in any above it. Root is whoever owns /.
is_safe() {
  path=$1
  set --
  while [ -n "$path" ]; do
    set -- "$path" "$@"
    path=${path%/*}
  done
  stat -c '%u %A' / "$@" | {
    read -r root mode
    while read -r owner mode; do
      [ "$owner" = "$user" ] || [ "$owner" = "$root" ] || exit
      case $mode in d????????[tT] | d????-??-?) ;; *) exit 1 ;; esac
    done
  }
}

# Sets `own` to this user's folder in the given one. Its name is random, so that nobody can take it beforehand.
find_own() {
  for own in "$1/camera-manager-$user".*; do
    [ -x "$own" ] && [ "$(stat -c '%u %A' "$own")" = "$user drwx------" ] && return
  done
  own=$(mktemp -d "$1/camera-manager-$user.XXXXXXXX") && chmod 00700 "$own"
}

# A cleaner of old files may have taken some.
is_whole() { [ -x "$1/camera-manager" ] && [ "$(cd "$1" && stat --printf '%s ' @FILES@)" = '@SIZES@ ' ]; }

# The copy gets its name only when all of it is on the disk. Of other versions, the latest stays.
unpack() (
  cd "$own" && flock 9 || exit
  is_whole @ID@ && exit
  rm -rf part @ID@
  # shellcheck disable=SC2012
  ls -t | tail -n +2 | xargs rm -rf
  # A file system that is mounted with noexec fails this.
  mkdir -p part/cache && : >part/camera-manager && chmod +x part/camera-manager && [ -x part/camera-manager ] &&
    payload | tar -xzm --no-same-owner -C part && is_whole part && sync -f part && mv part @ID@ && exit
  rm -rf part
  exit 1
) 9<"$own"

# Prints the folder of a whole copy.
prepare() {
  PATH=/usr/bin:/bin:$PATH
  umask 077
  unset CDPATH TAR_OPTIONS GZIP
  user=$(id -u)
  case $0 in /*) self=$0 ;; *) self=$PWD/$0 ;; esac
  if [ -n "${CAMERA_MANAGER_UNPACK_DIR-}" ]; then
    set -- "$CAMERA_MANAGER_UNPACK_DIR"
  else
    set -- "${CACHE_DIRECTORY%%:*}" "${XDG_CACHE_HOME:-${HOME:+$HOME/.cache}}" /var/tmp "${TMPDIR:-/tmp}" \
      "${XDG_RUNTIME_DIR-}" /run /dev/shm
  fi
  for place; do
    { [ -n "$place" ] && place=$(cd -P -- "$place" && pwd) && is_safe "$place" && find_own "$place"; } 2>/dev/null ||
      continue
    if ! is_whole "$own/@ID@" 2>/dev/null; then
      if ! unpack 2>/dev/null; then
        payload | gzip -t 2>/dev/null && continue
        say "$self is damaged or cut short; copy it again"
        return 1
      fi
      if ! "$own/@ID@/runtime/camera-manager" --version >/dev/null; then
        say "this file is for @ARCHITECTURE@ Linux with glibc, and does not run on this $(uname -m) machine"
        rm -rf "${own:?}/@ID@"
        return 1
      fi
    fi
    printf '%s\n' "$own/@ID@"
    return
  done
  say "cannot unpack into any of: $(printf '%s\n' "$@" | grep . | paste -sd ' ')"
  say "set CAMERA_MANAGER_UNPACK_DIR to a folder with @MEGABYTES@ MB free that allows programs, and that no other user can change"
  return 1
}

unpacked=$(prepare) || exit 1
export CAMERA_MANAGER_CACHE_DIR="${CAMERA_MANAGER_CACHE_DIR:-$unpacked/cache}"
exec "$unpacked/camera-manager" "$@"
