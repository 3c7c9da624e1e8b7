// Prints the spectrum of the model in its argument, as computed in this process.

#include <lyap/core/run.h>

#include <iostream>

int main(int argc, char** argv) try {
  if (argc != 2) return 2;
  const lyap::Result result =
      lyap::compute_spectrum(lyap::Model::parse(argv[1]), {.time = 100, .transient = 20});
  for (const double exponent : result.exponents) std::cout << exponent << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
