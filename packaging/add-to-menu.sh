#!/bin/sh
# Put the program in this folder into the desktop's menu, for this user. Run again after moving it.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
menu=${XDG_DATA_HOME:-$HOME/.local/share}/applications
# A desktop entry unescapes twice: once as a string, once as a quoted argument.
program=$(printf '%s' "$here/musician-studio" | sed 's/[\\"`$]/\\&/g; s/\\/\\\\/g; s/%/%%/g')

mkdir -p "$menu"
{
    grep -v -e '^Exec=' -e '^Icon=' "$here/musician-studio.desktop"
    printf 'Exec="%s" %%F\nIcon=%s\n' "$program" "$here/icon.png"
} >"$menu/musician-studio.desktop"
echo "Musician Studio is in the menu. To take it out, delete $menu/musician-studio.desktop"
