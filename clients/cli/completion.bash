# Bash completion for gep and gepd. It asks the programs, so it cannot fall behind them.
# shellcheck shell=bash
_gep() {
    local word=${COMP_WORDS[COMP_CWORD]} help=("$1")
    COMPREPLY=()
    if [[ ${1##*/} == gep ]]; then
        if ((COMP_CWORD == 1)); then
            mapfile -t COMPREPLY < <(compgen -W "$("$1" --help | sed -n 's/^  \([a-z]*\) .*/\1/p')" -- "$word")
            return
        fi
        help+=("${COMP_WORDS[1]}")
    fi
    if [[ $word == -* ]]; then
        mapfile -t COMPREPLY < <(compgen -W "$("${help[@]}" --help 2>/dev/null |
            sed -n 's/^  \(--[a-z-]*\).*/\1/p')" -- "$word")
    fi
}
complete -o default -F _gep gep gepd
