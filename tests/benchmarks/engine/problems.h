#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace lyap::bench {

enum class Name : std::uint8_t { lorenz, van_der_pol, quartic, hyperchaos, lorenz_96 };

/// A built-in system with the settings of the comparison.
struct Problem {
  Name name;
  std::string_view builtin;
  double time;
  /// The peers renormalise after the first step past this much time.
  double interval;
};

inline constexpr std::array<Problem, 5> kProblems{{{Name::lorenz, "lorenz", 1e5, 0.5},
                                                   {Name::van_der_pol, "van-der-pol", 1e5, 0.5},
                                                   {Name::quartic, "quartic", 1e5, 5},
                                                   {Name::hyperchaos, "rossler-hyperchaos", 1e5, 0.05},
                                                   {Name::lorenz_96, "lorenz-96", 1e3, 1}}};

/// A full spectrum from the identity basis.
struct Task {
  Problem problem;
  std::vector<double> start;
  double time = 0;
  double tolerance = 1e-9;
};

struct Outcome {
  /// Descending.
  std::vector<double> exponents;
  /// CPU time, without compilation.
  double seconds = 0;
  double compile_seconds = 0;
};

// The peers' equations, written by hand. Each gives the field, and J V with the tangent components of each
// variable adjacent. `X` is a number, or an expression of a peer that compiles them.

struct Lorenz {
  static constexpr std::size_t kSize = 3;

  template <class X>
  static void field(const X* x, const X& /*t*/, X* f) {
    f[0] = 10. * (x[1] - x[0]);
    f[1] = x[0] * (28. - x[2]) - x[1];
    f[2] = x[0] * x[1] - (8. / 3) * x[2];
  }
  template <class X>
  static void tangents(const X* x, const X* v, X* w) {
    constexpr std::size_t n = kSize;
    for (std::size_t c = 0; c < n; ++c) {
      w[c] = 10. * (v[n + c] - v[c]);
      w[n + c] = (28. - x[2]) * v[c] - v[n + c] - x[0] * v[2 * n + c];
      w[2 * n + c] = x[1] * v[c] + x[0] * v[n + c] - (8. / 3) * v[2 * n + c];
    }
  }
};

struct VanDerPol {
  static constexpr std::size_t kSize = 2;

  template <class X>
  static void field(const X* x, const X& t, X* f) {
    using std::cos;
    f[0] = x[1];
    f[1] = 5. * (1. - x[0] * x[0]) * x[1] - x[0] + 5. * cos(2.466 * t);
  }
  template <class X>
  static void tangents(const X* x, const X* v, X* w) {
    const X by_position = -10. * (x[0] * x[1]) - 1.;
    const X by_speed = 5. * (1. - x[0] * x[0]);
    for (std::size_t c = 0; c < kSize; ++c) {
      w[c] = v[kSize + c];
      w[kSize + c] = by_position * v[c] + by_speed * v[kSize + c];
    }
  }
};

struct Quartic {
  static constexpr std::size_t kSize = 4;

  template <class X>
  static void field(const X* x, const X& /*t*/, X* f) {
    f[0] = x[2];
    f[1] = x[3];
    f[2] = x[0] * (-4. * (x[0] * x[0]) - 16. * (x[1] * x[1]));
    f[3] = x[1] * (-4. * (x[1] * x[1]) - 16. * (x[0] * x[0]));
  }
  template <class X>
  static void tangents(const X* x, const X* v, X* w) {
    constexpr std::size_t n = kSize;
    const X first = -12. * (x[0] * x[0]) - 16. * (x[1] * x[1]);
    const X second = -12. * (x[1] * x[1]) - 16. * (x[0] * x[0]);
    const X mixed = -32. * (x[0] * x[1]);
    for (std::size_t c = 0; c < n; ++c) {
      w[c] = v[2 * n + c];
      w[n + c] = v[3 * n + c];
      w[2 * n + c] = first * v[c] + mixed * v[n + c];
      w[3 * n + c] = mixed * v[c] + second * v[n + c];
    }
  }
};

struct Hyperchaos {
  static constexpr std::size_t kSize = 4;

  template <class X>
  static void field(const X* x, const X& /*t*/, X* f) {
    f[0] = -(x[1] + x[2]);
    f[1] = x[0] + 0.25 * x[1] + x[3];
    f[2] = 3. + x[0] * x[2];
    f[3] = 0.05 * x[3] - 0.5 * x[2];
  }
  template <class X>
  static void tangents(const X* x, const X* v, X* w) {
    constexpr std::size_t n = kSize;
    for (std::size_t c = 0; c < n; ++c) {
      w[c] = -(v[n + c] + v[2 * n + c]);
      w[n + c] = v[c] + 0.25 * v[n + c] + v[3 * n + c];
      w[2 * n + c] = x[2] * v[c] + x[0] * v[2 * n + c];
      w[3 * n + c] = 0.05 * v[3 * n + c] - 0.5 * v[2 * n + c];
    }
  }
};

struct Lorenz96 {
  static constexpr std::size_t kSize = 40;

  template <class X>
  static void field(const X* x, const X& /*t*/, X* f) {
    constexpr std::size_t n = kSize;
    for (std::size_t i = 0; i < n; ++i)
      f[i] = (x[(i + 1) % n] - x[(i + n - 2) % n]) * x[(i + n - 1) % n] - x[i] + 8.;
  }
  template <class X>
  static void tangents(const X* __restrict x, const X* __restrict v, X* __restrict w) {
    constexpr std::size_t n = kSize;
    for (std::size_t i = 0; i < n; ++i) {
      const std::size_t next = (i + 1) % n;
      const std::size_t last = (i + n - 1) % n;
      const std::size_t before = (i + n - 2) % n;
      const X difference = x[next] - x[before];
      for (std::size_t c = 0; c < n; ++c) {
        w[i * n + c] =
            (v[next * n + c] - v[before * n + c]) * x[last] + difference * v[last * n + c] - v[i * n + c];
      }
    }
  }
};

/// Calls `function` with the equations of that name.
template <class Function>
Outcome with_equations(Name name, const Function& function) {
  switch (name) {
    case Name::lorenz: return function(Lorenz{});
    case Name::van_der_pol: return function(VanDerPol{});
    case Name::quartic: return function(Quartic{});
    case Name::hyperchaos: return function(Hyperchaos{});
    default: return function(Lorenz96{});
  }
}

}  // namespace lyap::bench
