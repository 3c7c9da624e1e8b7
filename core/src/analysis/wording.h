#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace lyap {

/// The places that are true, counted from 1: "2", "2 and 3", "1 to 4 and 7".
inline std::string list_places(const std::vector<bool>& chosen) {
  constexpr std::size_t kMostItems = 8;
  std::vector<std::string> items;
  for (std::size_t first = 0; first < chosen.size(); ++first) {
    if (!chosen[first]) continue;
    std::size_t last = first;
    while (last + 1 < chosen.size() && chosen[last + 1]) ++last;
    items.push_back(std::to_string(first + 1));
    if (last < first + 2) continue;
    items.back() += " to " + std::to_string(last + 1);
    first = last;
  }
  if (items.size() > kMostItems) {
    items.resize(kMostItems);
    items.back() = "others";
  }
  std::string text;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (i > 0) text += i + 1 == items.size() ? " and " : ", ";
    text += items[i];
  }
  return text;
}

}  // namespace lyap
