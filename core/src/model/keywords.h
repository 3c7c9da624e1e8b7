#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace lyap {

enum class Directive : std::uint8_t {
  parameters,
  initial_values,
  coordinates,
  momenta,
  periodic,
  hamiltonian,
  reset,
  display_quantity,
  ignored,
  unsupported,
};

struct Keyword {
  std::string_view word;
  /// The length of its shortest abbreviation.
  std::size_t shortest;
  Directive directive;
  /// What an unsupported directive brings in.
  std::string_view features;
};

/// The keyword that a word in lower case spells or abbreviates, or null.
const Keyword* find_keyword(std::string_view word);

}  // namespace lyap
