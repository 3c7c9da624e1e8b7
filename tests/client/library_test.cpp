#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <future>

#include "lyap/client/private_server.h"

namespace lyap::client {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

v1::SubmitJobRequest request_for(const std::string& text, double time) {
  v1::SubmitJobRequest request;
  request.mutable_spec()->mutable_model()->set_text(text);
  request.mutable_spec()->mutable_settings()->set_time(time);
  request.mutable_spec()->mutable_settings()->set_basis(v1::BASIS_IDENTITY);
  return request;
}

v1::SubmitJobRequest decay() {
  return request_for("par k=2\ninit x=1, y=1\nx'=-x\ny'=-k*y\n", 5);
}

v1::SubmitJobRequest endless() {
  v1::SubmitJobRequest request = request_for("", 1e12);
  request.mutable_spec()->mutable_model()->set_builtin("lorenz");
  return request;
}

class Library : public testing::Test {
 protected:
  PrivateServer server_{{.threads = 1}};
  const Client& client_ = server_.client();
};

TEST_F(Library, RunReportsProgressAndReturnsTheResult) {
  std::vector<v1::JobState> states;
  const v1::Job job = client_.run(decay(), [&](const v1::Job& update) { states.push_back(update.state()); });
  EXPECT_THAT(job.result().exponents(), ElementsAre(DoubleNear(-1, 1e-7), DoubleNear(-2, 1e-7)));
  EXPECT_EQ(states.back(), v1::JOB_STATE_SUCCEEDED);
  EXPECT_FALSE(client_.job(job.id()).has_result());
  EXPECT_EQ(client_.result(job.id()).SerializeAsString(), job.result().SerializeAsString());
}

TEST_F(Library, AnOrbitThatDivergesIsNoException) {
  const v1::Job job = client_.run(request_for("init x=1\nx'=x^2\n", 10));
  EXPECT_EQ(job.state(), v1::JOB_STATE_FAILED);
  EXPECT_EQ(job.result().status(), v1::ORBIT_STATUS_DIVERGED);
}

TEST_F(Library, AFaultInTheModelHasItsPlace) {
  try {
    client_.submit(request_for("x'=y\ny'=-x+q\n", 1));
    FAIL() << "it was accepted";
  } catch (const InputError& error) {
    ASSERT_TRUE(error.place());
    EXPECT_EQ(error.place()->line, 2);
    EXPECT_EQ(error.place()->column, 7);
  }
}

TEST_F(Library, ErrorsHaveTypes) {
  EXPECT_THROW(client_.job("none"), NotFoundError);
  EXPECT_THROW(client_.watch("none"), NotFoundError);
  EXPECT_THROW(client_.system("lorentz"), NotFoundError);
  const std::string id = client_.submit(endless()).id();
  EXPECT_THROW(client_.result(id), ConflictError);
  EXPECT_THROW(client_.remove(id), ConflictError);
  EXPECT_EQ(client_.cancel(id).state(), v1::JOB_STATE_CANCELLED);
  client_.remove(id);
  EXPECT_THROW(client_.job(id), NotFoundError);
}

TEST_F(Library, OnlyAGivenRequestIdJoinsTwoSubmissions) {
  EXPECT_NE(client_.submit(decay()).id(), client_.submit(decay()).id());
  v1::SubmitJobRequest request = decay();
  request.set_request_id("once");
  EXPECT_EQ(client_.submit(request).id(), client_.submit(request).id());
  request.mutable_spec()->mutable_settings()->set_time(6);
  EXPECT_THROW(client_.submit(request), ConflictError);
}

TEST_F(Library, ADeadlineOrAStopEndsTheCallAndNotTheJob) {
  const std::string id = client_.submit(endless()).id();
  EXPECT_THROW(client_.watch(id, {}, CallOptions::within(Seconds(0.05))), DeadlineError);
  std::stop_source source;
  EXPECT_THROW(
      client_.watch(id, [&](const v1::Job&) { source.request_stop(); }, {.stop = source.get_token()}),
      StoppedError);
  EXPECT_THROW(client_.watch(id, [](const v1::Job&) { throw BusyError("the callback's own"); }), BusyError);
  EXPECT_FALSE(has_ended(client_.job(id)));
}

TEST_F(Library, AResultOverFourMebibytesArrivesWhole) {
  constexpr int kSamples = 150'000;
  v1::SubmitJobRequest request = request_for("init x=1\nx'=y\ny'=-x\n", 100);
  request.mutable_spec()->mutable_settings()->set_orbit(true);
  request.mutable_spec()->mutable_settings()->set_samples(kSamples);
  const v1::Result result = client_.run(request).result();
  EXPECT_GT(result.ByteSizeLong(), 4U << 20U);
  ASSERT_NEAR(result.orbit_size(), kSamples, 1);
  for (const v1::OrbitSample& sample : result.orbit())
    ASSERT_NEAR(sample.state(0), std::cos(sample.time()), 1e-5);
}

TEST_F(Library, RowsComeOnceAndInOrder) {
  v1::SubmitJobRequest request = decay();
  v1::Axis& axis = *request.mutable_spec()->mutable_grid()->add_axes();
  axis.set_name("k");
  axis.set_first(2);
  axis.set_last(3);
  axis.set_points(1001);
  v1::ReadRowsRequest reading;
  reading.set_job_id(client_.submit(request).id());
  reading.set_follow(true);
  reading.set_first_index(10);

  std::uint64_t next = 10;
  int layouts = 0;
  client_.read_rows(reading, [&](const v1::RowBatch& batch) {
    layouts += batch.has_layout() ? 1 : 0;
    for (const v1::SweepRow& row : batch.rows()) {
      EXPECT_EQ(row.index(), next++);
      EXPECT_NEAR(row.exponents(1), -row.values(0), 1e-7);
    }
  });
  EXPECT_EQ(next, 1001U);
  EXPECT_EQ(layouts, 1);
}

TEST_F(Library, ThreadsShareOneClient) {
  std::vector<std::future<v1::Job>> jobs(8);
  for (auto& job : jobs) job = std::async(std::launch::async, [this] { return client_.run(decay()); });
  for (auto& job : jobs) EXPECT_NEAR(job.get().result().exponents(0), -1, 1e-7);
  EXPECT_EQ(client_.list_jobs().jobs_size(), 8);
}

TEST(PrivateServers, EndWithTheirObjects) {
  auto server = std::make_unique<PrivateServer>();
  const Client client = server->client();
  client.check_health();
  server.reset();
  EXPECT_THROW(client.check_health(), UnavailableError);
}

TEST(PrivateServers, AProgramThatDoesNotServeIsNamed) {
  EXPECT_THAT([] { PrivateServer({.program = "/no/such/lyapd"}); },
              ThrowsMessage<UnavailableError>(HasSubstr("/no/such/lyapd")));
  EXPECT_THAT([] { PrivateServer({.program = "false"}); },
              ThrowsMessage<UnavailableError>(HasSubstr("status 1")));
}

// A Client connects only when it is called, so these touch no socket.
TEST(ClientOptions, BadOnesAreRefusedAtOnce) {
  for (const char* address : {"", "127.0.0.1", ":1", "127.0.0.1:", "127.0.0.1:70000", "http://127.0.0.1:1"}) {
    EXPECT_THROW(Client({.address = address}), InputError) << address;
  }
  const std::string address = "unix:" + testing::TempDir() + "lyap-unused";
  EXPECT_THROW(Client({.address = address, .token = "two words"}), InputError);
  EXPECT_THROW(Client({.address = address, .token_file = "/no/such/file"}), InputError);
  EXPECT_THROW(Client({.address = address, .ca_file = "/dev/null"}), InputError);
}

}  // namespace
}  // namespace lyap::client
