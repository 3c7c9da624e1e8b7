#include "model/foreign_equations.h"

#include <algorithm>
#include <array>
#include <string>
#include <unordered_set>
#include <utility>

namespace lyap {
namespace {

using Kind = Statement::Kind;
using Names = std::unordered_set<std::string_view>;

/// What stands before and after the variable's name.
constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kSpellings{
    {{"d", "_dt"}, {"d", "dt"}, {"", "_dot"}, {"", "dot"}, {"d", ""}}};

void collect_names(const Term& term, Names& names) {
  names.insert(stem(term.name));
  for (const Term& part : term.parts) collect_names(part, names);
}

}  // namespace

void adopt_foreign_equations(Syntax& syntax, Source& source) {
  const auto is_dynamic = [](const Statement& statement) {
    return statement.kind == Kind::equation || statement.kind == Kind::hamiltonian;
  };
  if (std::ranges::any_of(syntax.statements, is_dynamic)) return;
  Names used;
  for (const Statement& statement : syntax.statements) collect_names(statement.value, used);
  for (Statement& statement : syntax.statements) {
    const std::string_view name = stem(statement.target.name);
    if (statement.kind != Kind::quantity) continue;
    for (const auto& [prefix, suffix] : kSpellings) {
      const std::size_t affixes = prefix.size() + suffix.size();
      if (name.size() <= affixes || !name.starts_with(prefix) || !name.ends_with(suffix)) continue;
      const std::string_view variable = name.substr(prefix.size(), name.size() - affixes);
      // "delta" and a used "dx" are constants.
      if (used.contains(name) || (suffix.empty() && !used.contains(variable) && variable.size() > 1)) break;
      if (variable == "t") break;
      statement.kind = Kind::equation;
      statement.order = 1;
      statement.target.name =
          source.keep(std::string(variable) + std::string(statement.target.name.substr(name.size())));
      break;
    }
  }
}

}  // namespace lyap
