#include "model/names.h"

#include <algorithm>
#include <numeric>
#include <unordered_set>

#include "lyap/core/error.h"
#include "model/characters.h"
#include "model/encoding.h"
#include "model/source.h"

namespace lyap {
namespace {

constexpr std::size_t kLongestCompared = 40;
constexpr std::size_t kMostListed = 12;

/// Edits needed, where swapping two neighbours is one (optimal string alignment).
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> old(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

std::string loose_form(std::string_view name) {
  return fold_case(keyboard_form(name));
}

}  // namespace

std::optional<std::string_view> nearest_name(std::string_view name, std::span<const std::string_view> known) {
  if (name.size() > kLongestCompared) return {};
  const std::string wanted = loose_form(name);
  std::optional<std::string_view> nearest;
  std::size_t least = std::min(wanted.size(), 2 + wanted.size() / 4);
  for (const std::string_view candidate : known) {
    if (candidate.size() > kLongestCompared) continue;
    const std::string form = loose_form(candidate);
    const bool is_part = wanted.size() >= 3 && form.find(wanted) != std::string::npos;
    const std::size_t distance =
        std::min(edit_distance(wanted, form), is_part ? 1 + (form.size() - wanted.size()) / 8 : least);
    if (distance < least) {
      least = distance;
      nearest = candidate;
    }
  }
  return nearest;
}

std::optional<std::string> as_product(std::string_view name, std::span<const std::string_view> known) {
  if (name.size() > kLongestCompared) return {};
  const std::unordered_set<std::string_view> names(known.begin(), known.end());
  // The product that spells each start of the name.
  std::vector<std::string> products(name.size() + 1);
  for (std::size_t end = 1; end <= name.size(); ++end) {
    for (std::size_t start = 0; start < end && products[end].empty(); ++start) {
      const std::string_view factor = name.substr(start, end - start);
      if ((start > 0 && products[start].empty()) || !names.contains(factor)) continue;
      products[end] = start == 0 ? std::string(factor) : products[start] + "*" + std::string(factor);
    }
  }
  if (products.back().size() <= name.size()) return {};
  return products.back();
}

std::string list_names(std::span<const std::string_view> names) {
  std::string list;
  for (std::size_t i = 0; i < std::min(names.size(), kMostListed); ++i) {
    list += (i == 0 ? "" : i + 1 == names.size() ? " and " : ", ") + shortened(names[i], 20);
  }
  return names.size() > kMostListed ? list + " and " + std::to_string(names.size() - kMostListed) + " more"
                                    : list;
}

std::size_t match_setting(std::string_view name, std::span<const std::string_view> known) {
  if (const auto exact = std::ranges::find(known, name); exact != known.end()) return exact - known.begin();
  for (const auto form : {keyboard_form, loose_form}) {
    const std::string wanted = form(name);
    std::vector<std::string_view> matches;
    std::size_t place = 0;
    for (std::size_t i = 0; i < known.size(); ++i) {
      if (form(known[i]) != wanted) continue;
      matches.push_back(known[i]);
      place = i;
    }
    if (matches.size() == 1) return place;
    if (matches.size() > 1) throw InputError(in_quotes(name) + " could mean any of " + list_names(matches));
  }
  const auto nearest = nearest_name(name, known);
  throw InputError(
      "the model has no constant or variable " + in_quotes(name) +
      (nearest ? "; did you mean " + in_quotes(*nearest) + "?" : "; it has " + list_names(known)));
}

}  // namespace lyap
