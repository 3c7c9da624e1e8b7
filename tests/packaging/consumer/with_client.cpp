// Prints the spectrum of the model in its argument, as computed by the lyapd on PATH.

#include <lyap/client/private_server.h>

#include <iostream>

int main(int argc, char** argv) try {
  if (argc != 2) return 2;
  lyap::v1::SubmitJobRequest request;
  request.mutable_spec()->mutable_model()->set_text(argv[1]);
  request.mutable_spec()->mutable_settings()->set_transient(20);
  request.mutable_spec()->mutable_settings()->set_time(100);

  const lyap::client::PrivateServer server;
  const lyap::v1::Job job = server.client().run(request);
  for (const double exponent : job.result().exponents()) std::cout << exponent << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
