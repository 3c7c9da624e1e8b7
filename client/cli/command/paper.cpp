#include "command/paper.h"

#include <cmath>
#include <numbers>
#include <numeric>

namespace lyap::cli::paper {
namespace {

System van_der_pol() {
  return {.name = "van der Pol",
          .builtin = "van-der-pol",
          .spectra = {{{{{0.0985, -6.8494}, {0.0980, -6.8300}, {0.0989, -6.8379}}},
                       {{{0.0987, -6.8411}, {0.0991, -6.8359}, {0.0981, -6.8400}}}}},
          .seconds = {{{0, 0, 0}, {825.56, 2224.31, 519.22}}},
          .standard_vector_time = 1000,
          .vectors = {{{{0.894, 0.447}, {-0.447, 0.894}}, {{0.894, 0.447}, {-0.447, 0.894}}}},
          .vector_remark =
              "These equations give the second component the opposite sign. The printed vectors "
              "belong to a forcing of the opposite sign, which has the same spectrum."};
}

System lorenz() {
  return {
      .name = "Lorenz",
      .builtin = "lorenz",
      .spectra = {{{{{0.9022, 0.0003, -14.5691}, {0.9040, 0.0003, -14.5710}, {0.9038, 0.0001, -14.5705}}},
                   {{{0.9051, 0.0000, -14.5718}, {0.9056, 0.0000, -14.5723}, {0.9056, 0.0000, -14.5723}}}}},
      .seconds = {{{0, 0, 0}, {1668.7, 15492.7, 2394.30}}},
      .standard_vector_time = 35,
      .vectors = {{{{0.004, 0.040, -0.999}, {-0.789, -0.614, -0.028}, {-0.614, 0.788, 0.029}},
                   {{0.004, 0.040, -0.999}, {-0.789, -0.614, -0.028}, {-0.614, 0.788, 0.029}}}}};
}

System kepler() {
  return {
      .name = "anisotropic Kepler",
      .builtin = "anisotropic-kepler",
      .spectra = {{{{{0.1386, 0.0834, -0.0845, -0.1375},
                     {0.1343, 0.0830, -0.0817, -0.1355},
                     {0.1434, 0.0860, -0.0864, -0.1429}}},
                   {{{0.1332, 0.0832, -0.0833, -0.1331}, {}, {0.1360, 0.0831, -0.0833, -0.1357}}}}},
      .seconds = {{{0, 303.25, 0}, {201.04, 0, 350.18}}},
      .standard_vector_time = 150,
      .vectors = {{{{0.230, 0.139, -0.868, -0.417},
                    {-0.291, 0.262, -0.427, 0.815},
                    {-0.373, 0.854, 0.187, -0.309},
                    {0.850, 0.427, 0.171, 0.255}},
                   {{0.233, 0.136, -0.863, -0.428},
                    {-0.288, 0.263, -0.438, 0.810},
                    {-0.371, 0.855, 0.188, -0.309},
                    {0.851, 0.425, 0.170, 0.256}}}},
      .spectrum_remark =
          "A Hamiltonian flow has two zero exponents, and the printed rows have none. The printed equations "
          "of motion do not follow from the printed Hamiltonian; ours are derived from it.",
      .vector_remark = "As in Table 1, the printed rows are not those of the Hamiltonian flow."};
}

System rossler() {
  return {.name = "Rössler hyperchaos",
          .builtin = "rossler-hyperchaos",
          .spectra = {{{{{0.1108, 0.0224, -0.0003, -25.9113},
                         {0.1080, 0.0218, -0.0003, -23.7753},
                         {0.1125, 0.0225, -0.0003, -23.9904}}},
                       {{{0.1121, 0.0196, -0.0000, -25.1886}, {}, {0.1128, 0.0214, -0.0000, -24.7527}}}}},
          .seconds = {{{0, 4792.61, 0}, {5595.99, 0, 1527.68}}},
          .standard_vector_time = 170,
          .vectors = {{{{0.660, 0.081, -0.051, 0.745},
                        {-0.749, 0.115, 0.022, 0.653},
                        {-0.014, -0.928, 0.347, 0.137},
                        {-0.058, -0.345, -0.936, 0.025}},
                       {{0.660, 0.081, -0.052, 0.745},
                        {-0.749, 0.111, 0.022, 0.653},
                        {0.030, 0.991, 0.005, -0.134},
                        {0.050, -0.003, 0.998, 0.025}}}},
          .vector_remark =
              "By the standard method the paper's D3 and D4 had lost their accuracy: its own "
              "differential column differs from them too."};
}

System integrable_quartic() {
  return {
      .name = "quartic, α = 6",
      .builtin = "quartic",
      .alpha = 6,
      .spectra = {{{{{0.0009, 0.0008, -0.0008, -0.0009},
                     {0.0010, 0.0008, -0.0008, -0.0010},
                     {0.0010, 0.0008, -0.0008, -0.0010}}},
                   {{{0.0001, 0.0001, -0.0001, -0.0001},
                     {0.0001, 0.0001, -0.0001, -0.0001},
                     {0.0001, 0.0001, -0.0001, -0.0001}}}}},
      .seconds = {{{0, 0, 0}, {492.09, 5453.3, 803.49}}},
      .standard_vector_time = 200,
      .vectors = {{{{0.687, 0.685, 0.162, 0.182},
                    {-0.223, 0.241, 0.672, -0.663},
                    {0.670, -0.666, 0.231, -0.232},
                    {-0.170, -0.173, 0.684, 0.688}},
                   {{0.684, 0.684, 0.178, 0.185},
                    {-0.234, 0.241, 0.666, -0.666},
                    {0.666, -0.666, 0.241, -0.234},
                    {-0.185, -0.178, 0.684, 0.684}}}},
      .vector_remark =
          "Without chaos the vectors settle slowly. The paper's own two columns differ in D1 by as much."};
}

System chaotic_quartic() {
  return {.name = "quartic, α = 8",
          .builtin = "quartic",
          .alpha = 8,
          .spectra = {{{{{0.1892, 0.0011, -0.0011, -0.1892},
                         {0.2096, 0.0011, -0.0011, -0.2095},
                         {0.1739, 0.0010, -0.0013, -0.1795}}},
                       {{{0.1738, 0.0001, -0.0001, -0.1738},
                         {0.1793, 0.0001, -0.0001, -0.1793},
                         {0.1806, 0.0001, -0.0001, -0.1806}}}}},
          .seconds = {{{0, 0, 0}, {492.09, 7658.6, 39012.8}}},
          .standard_vector_time = 20,
          .vectors = {{{{0.503, -0.351, 0.581, -0.535},
                        {0.634, 0.744, 0.080, 0.196},
                        {-0.084, -0.192, 0.638, 0.741},
                        {0.581, -0.536, -0.498, 0.356}},
                       {{0.503, -0.352, 0.583, -0.533},
                        {0.635, 0.740, 0.085, 0.204},
                        {-0.088, -0.201, 0.633, 0.743},
                        {0.580, -0.536, -0.502, 0.351}}}}};
}

}  // namespace

std::span<const System> systems() {
  static const std::array all{van_der_pol(),        lorenz(),         kepler(), rossler(),
                              integrable_quartic(), chaotic_quartic()};
  return all;
}

double exponent_bound(double scatter, double time) {
  // The difference of two independent runs scatters √2 times as much as one. Linear growth of a vector adds
  // up to ln t / t, depending on where it starts, and the table is rounded to four decimals.
  return 3 * std::numbers::sqrt2 * scatter + std::log(time) / time + 0.5e-4;
}

Numbers turned_towards(Numbers vector, const Numbers& reference) {
  if (vector.size() == reference.size() &&
      std::inner_product(vector.begin(), vector.end(), reference.begin(), 0.0) < 0) {
    for (double& component : vector) component = -component;
  }
  return vector;
}

}  // namespace lyap::cli::paper
