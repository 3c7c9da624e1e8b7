#pragma once

#include <span>
#include <vector>

#include "propagator/propagator.h"
#include "run/plan.h"

namespace lyap {

/// The sizes of the Jacobian's entries at some points of an orbit, and the units D that balance them.
/// `slowest_rate` is counted with each norm, so that it has a floor.
class Couplings {
 public:
  Couplings(const Plan& plan, std::span<const double> parameters);

  void sample(const Propagator& orbit);
  /// The root mean square of ‖D⁻¹JD‖.
  [[nodiscard]] double norm(std::span<const double> units, double slowest_rate) const;
  /// These units, halved and doubled for as long as that lowers the norm much.
  [[nodiscard]] std::vector<double> balance(std::vector<double> units, double slowest_rate) const;

 private:
  /// ‖D⁻¹JD‖², and the parts of it off the diagonal in the row and the column of one variable.
  struct Squares {
    double whole = 0;
    double row = 0;
    double column = 0;
  };

  [[nodiscard]] Squares squares(std::span<const double> units, double slowest_rate,
                                std::size_t variable) const;

  const System& system_;
  Evaluator linearised_;
  std::vector<double> parameters_;
  std::vector<double> state_;
  std::vector<double> mean_squares_;
  double samples_ = 0;
};

}  // namespace lyap
