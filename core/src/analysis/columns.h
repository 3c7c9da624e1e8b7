#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace lyap {

/// A dense matrix, column by column.
class Columns {
 public:
  Columns() = default;
  Columns(std::size_t rows, std::size_t count) : rows_(rows), count_(count), values_(rows * count) {}
  Columns(std::size_t rows, std::span<const double> values)
      : rows_(rows), count_(values.size() / rows), values_(values.begin(), values.end()) {}
  static Columns identity(std::size_t size);

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] std::span<const double> values() const { return values_; }
  std::span<double> operator[](std::size_t column) { return {values_.data() + column * rows_, rows_}; }
  std::span<const double> operator[](std::size_t column) const {
    return {values_.data() + column * rows_, rows_};
  }

  void set_identity();

  template <class Archive>
  void serialize(Archive& archive) {
    archive(rows_, count_, values_);
  }

 private:
  std::size_t rows_ = 0;
  std::size_t count_ = 0;
  std::vector<double> values_;
};

Columns operator*(const Columns& left, const Columns& right);

double dot(std::span<const double> a, std::span<const double> b);

/// `target` += `factor` × `source`, over the length of `source`.
void add_multiple(std::span<double> target, double factor, std::span<const double> source);

/// Scales to unit length, and returns the logarithm of the old length: −∞ for zero, which stays zero.
double normalise(std::span<double> vector);

/// The angle between the lines along two unit vectors, accurate when it is small too.
double angle_between_lines(std::span<const double> a, std::span<const double> b);

/// Gram–Schmidt, in place.
void orthonormalise(Columns& matrix);

/// Multiplies by the leading corner of an upper triangular matrix whose columns are `stride` apart.
void multiply_by_triangle(std::span<const double> triangle, std::size_t stride, std::span<double> vector);

/// Factorises a square matrix as QR with R's diagonal not negative. Leaves R in `matrix`.
void factorise_qr(Columns& matrix, Columns& q);

/// A fixed orthogonal matrix with no zeros or symmetries.
Columns generic_rotation(std::size_t size);

}  // namespace lyap
