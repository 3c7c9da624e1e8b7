#include "model/keywords.h"

#include <algorithm>
#include <array>

namespace lyap {
namespace {

constexpr std::string_view kChemistry = "the chemical solutions of pHtools";

constexpr std::array kKeywords{
    Keyword{"parameters", 1, Directive::parameters},
    Keyword{"params", 6, Directive::parameters},
    Keyword{"pars", 4, Directive::parameters},
    Keyword{"numbers", 1, Directive::parameters},
    Keyword{"constants", 5, Directive::parameters},
    Keyword{"initials", 1, Directive::initial_values},
    Keyword{"inits", 5, Directive::initial_values},
    Keyword{"coordinates", 5, Directive::coordinates},
    Keyword{"coords", 6, Directive::coordinates},
    Keyword{"momenta", 7, Directive::momenta},
    Keyword{"momentum", 8, Directive::momenta},
    Keyword{"periodic", 8, Directive::periodic},
    Keyword{"hamiltonian", 11, Directive::hamiltonian},
    Keyword{"global", 1, Directive::reset},
    Keyword{"auxiliary", 1, Directive::display_quantity},
    Keyword{"boundary", 1, Directive::ignored},
    Keyword{"bndry", 2, Directive::ignored},
    Keyword{"bdry", 2, Directive::ignored},
    Keyword{"set", 2, Directive::ignored},
    Keyword{"only", 2, Directive::ignored},
    Keyword{"import", 6, Directive::ignored},
    Keyword{"from", 4, Directive::ignored},
    Keyword{"end", 3, Directive::ignored},
    Keyword{"clear", 5, Directive::ignored},
    Keyword{"close", 5, Directive::ignored},
    Keyword{"clc", 3, Directive::ignored},
    Keyword{"syms", 4, Directive::ignored},
    Keyword{"wiener", 1, Directive::unsupported, "models with noise, such as wiener variables,"},
    Keyword{"markov", 1, Directive::unsupported, "Markov variables"},
    Keyword{"table", 1, Directive::unsupported, "tables"},
    Keyword{"tabular", 4, Directive::unsupported, "tables"},
    Keyword{"volterra", 1, Directive::unsupported, "Volterra integral equations"},
    Keyword{"special", 2, Directive::unsupported, "special sums, such as conv, sparse and gill,"},
    Keyword{"solve", 3, Directive::unsupported, "differential-algebraic equations"},
    Keyword{"export", 2, Directive::unsupported, "calls to compiled libraries"},
    Keyword{"options", 1, Directive::unsupported, "option files"},
    Keyword{"#include", 8, Directive::unsupported, "included files"},
    Keyword{"mksol", 5, Directive::unsupported, kChemistry},
    Keyword{"addtosol", 8, Directive::unsupported, kChemistry},
    Keyword{"def", 3, Directive::unsupported, "Python functions, as opposed to the equations inside them,"},
    Keyword{"function", 8, Directive::unsupported,
            "MATLAB functions, as opposed to the equations inside them,"},
};

}  // namespace

const Keyword* find_keyword(std::string_view word) {
  const auto* found = std::ranges::find_if(kKeywords, [&](const Keyword& keyword) {
    return word.size() >= keyword.shortest && keyword.word.starts_with(word);
  });
  return found == kKeywords.end() ? nullptr : found;
}

}  // namespace lyap
