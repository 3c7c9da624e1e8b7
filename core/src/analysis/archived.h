#pragma once

#include <cereal/archives/binary.hpp>
#include <cereal/types/vector.hpp>

#include "analysis/analysis.h"

namespace lyap {

/// Saves and loads an analysis through its one list of members, `Self::members(self, archive)`.
template <class Self>
class Archived : public Analysis {
 public:
  void save(OutputArchive& archive) const final { Self::members(static_cast<const Self&>(*this), archive); }
  void load(InputArchive& archive) final { Self::members(static_cast<Self&>(*this), archive); }

 private:
  friend Self;
  Archived() = default;
};

}  // namespace lyap
