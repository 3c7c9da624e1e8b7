# shellcheck shell=bash
# Completes lyap and lyapd. Commands, flags and choices are read from the program's own --help.

# Of the given words, those that start with what is typed.
_lyap_offer() {
  local candidate
  for candidate; do
    if [[ $candidate == "$typed"* ]]; then COMPREPLY+=("$candidate"); fi
  done
}

_lyap() {
  local program=${1/#\~/$HOME} typed=${COMP_WORDS[COMP_CWORD]} flag=${COMP_WORDS[COMP_CWORD - 1]}
  local commands=() command='' words=() word help value
  COMPREPLY=()
  # Bash splits --flag=value at the sign.
  if [[ $typed == = ]]; then
    typed=
  elif [[ $flag == = ]]; then
    flag=${COMP_WORDS[COMP_CWORD - 2]}
  fi

  help=$("$program" --help 2>/dev/null)
  mapfile -t commands < <(sed -n '/^Subcommands:/,/^$/s/^  \([a-z-]\+\).*/\1/p' <<<"$help")
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ -n $word && " ${commands[*]} " == *" $word "* ]]; then
      command=$word
      help=$("$program" "$command" --help 2>/dev/null)
      break
    fi
  done

  value=$(awk -v flag="$flag" '/^  -/ && index("," $1 ",", "," flag ",") && /^  [^ ]+ [^ ]/ { print $2 }' <<<"$help")
  if [[ $flag == --show ]]; then
    read -ra words <<<"$(sed -n '/^Values of --show/,/\./{/^ /p}' <<<"$help" | tr ',\n' '  ' | cut -d . -f 1)"
  elif [[ $value == *\|* ]]; then
    IFS='|' read -ra words <<<"$value"
  elif [[ $value == FILE* || $value == DIR* ]]; then
    mapfile -t words < <(compgen -f -- "$typed")
  elif [[ -n $value ]]; then
    return
  elif [[ $typed == -* || ${#commands[@]} == 0 ]]; then
    mapfile -t words < <(awk '/^  -/ { sub(/.*,/, "", $1); print $1 }' <<<"$help")
  elif [[ -z $command ]]; then
    words=("${commands[@]}")
  else
    if [[ $help == *$'\n  MODEL '* || $command == systems ]]; then
      mapfile -t words < <(timeout 2 "$program" systems --csv 2>/dev/null | sed '1d; s/,.*//')
    fi
    [[ $command == systems ]] || mapfile -t -O ${#words[@]} words < <(compgen -f -- "$typed")
  fi
  _lyap_offer "${words[@]}"
}

complete -o filenames -F _lyap lyap lyapd
