# shellcheck shell=bash
# Bash completion for crumb. It reads --help, so it knows whatever the installed program does.

# The commands that a help text lists under a heading.
_crumb_commands() {
    sed -n '/^[A-Za-z]*:$/,/^$/s/^  \([a-z][^ ]*\).*/\1/p' <<<"$1"
}

_crumb_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$2")
}

_crumb() {
    local program=${1/#\~/$HOME} current=$2 previous=$3 words=() help word row
    COMPREPLY=()
    help=$("$program" --help 2>/dev/null) || return
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $word == -- ]] && return
        if grep -qxF -e "$word" < <(_crumb_commands "$help"); then
            words+=("$word")
            help=$("$program" "${words[@]}" --help 2>/dev/null)
        fi
    done
    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}
    # The row of a flag that takes a value, which is a path or one of a choice of words, or is free.
    [[ $previous =~ ^--?[a-z][a-z-]*$ ]] &&
        row=$(grep -E -e "^  (-., )?$previous(, --[a-z-]+)? [^ ]" <<<"$help")
    if [[ $row ]]; then
        if [[ $row =~ ^\ \ (-.,\ )?--[a-z-]+\ (FILE|FOLDER|PATH)\  ]]; then
            compopt -o default 2>/dev/null
        elif [[ $row =~ :\ (one\ of\ )?([a-z0-9_-]+((,\ |\ or\ )[a-z0-9_-]+)+)(\ \(default.*)?$ ]]; then
            row=${BASH_REMATCH[2]//,/}
            _crumb_offer "${row// or / }" "$current"
        fi
    elif [[ $current == -* ]]; then
        [[ ${#words[@]} == 0 ]] && row=--version
        _crumb_offer "--help $row $(sed -n '/--help/d; s/^  \(-., \)\?\(--[a-z0-9-]*\).*/\2/p' <<<"$help")" "$current"
    elif [[ $(_crumb_commands "$help") ]]; then
        _crumb_offer "$(_crumb_commands "$help")" "$current"
    else
        compopt -o default 2>/dev/null
    fi
    return 0
}

complete -F _crumb crumb
