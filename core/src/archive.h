#pragma once

namespace cereal {
class BinaryInputArchive;
class BinaryOutputArchive;
}  // namespace cereal

namespace lyap {

/// Checkpoints are written with cereal. Only the files that save and load include its headers.
using InputArchive = cereal::BinaryInputArchive;
using OutputArchive = cereal::BinaryOutputArchive;

}  // namespace lyap
