#include "effort.h"

#include <algorithm>

namespace lyap {

void add_effort(Effort& total, const Effort& part) {
  total.equations = std::max(total.equations, part.equations);
  total.steps += part.steps;
  total.rejected_steps += part.rejected_steps;
  total.evaluations += part.evaluations;
  total.renormalisations += part.renormalisations;
  total.events += part.events;
  total.chart_changes += part.chart_changes;
  total.orthonormality_loss = std::max(total.orthonormality_loss, part.orthonormality_loss);
}

}  // namespace lyap
