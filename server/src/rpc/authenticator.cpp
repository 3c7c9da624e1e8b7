#include "rpc/authenticator.h"

#include <fmt/core.h>
#include <openssl/sha.h>

#include <algorithm>
#include <cctype>
#include <iterator>
#include <sstream>
#include <vector>

#include "support/error.h"
#include "support/text.h"

namespace lyap::server {
namespace {

constexpr std::size_t kShortestToken = 16;
constexpr std::size_t kLongestToken = 4000;
constexpr std::size_t kLongestOwner = 200;
constexpr std::string_view kBearer = "bearer ";
constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

std::string digest_of(std::string_view token) {
  std::string digest(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(),
         reinterpret_cast<unsigned char*>(digest.data()));
  return digest;
}

/// No message quotes the file, since any word in it may be a token.
std::map<std::string, std::string> read_tokens(const std::string& path) {
  const std::string text = read_file(path, "--token-file");
  std::istringstream lines(text.substr(text.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0));
  std::map<std::string, std::string> owners;
  int number = 0;
  const auto require = [&](bool holds, std::string_view rule) {
    if (!holds) throw UsageError(fmt::format("--token-file: {}, line {}: {}", path, number, rule));
  };
  for (std::string line; std::getline(lines, line);) {
    ++number;
    std::istringstream stream(line);
    const std::vector<std::string> words(std::istream_iterator<std::string>(stream), {});
    if (words.empty() || words[0].starts_with('#')) continue;
    require(words.size() == 2, "a line has two words, an owner and a token");
    const std::string& owner = words[0];
    const std::string& token = words[1];
    require(owner == clip(owner, kLongestOwner),
            fmt::format("an owner's name is UTF-8 of at most {} bytes", kLongestOwner));
    require(token.size() >= kShortestToken && token.size() <= kLongestToken &&
                std::ranges::all_of(token, [](char letter) { return letter > ' ' && letter <= '~'; }),
            fmt::format("a token has {} to {} printable ASCII characters; `openssl rand -hex 32` makes one",
                        kShortestToken, kLongestToken));
    require(owners.emplace(digest_of(token), owner).first->second == owner,
            "an earlier line gives this token to another owner");
  }
  if (owners.empty()) throw UsageError(fmt::format("--token-file: {} holds no token", path));
  return owners;
}

}  // namespace

Authenticator::Authenticator(const SecurityOptions& options)
    : token_file_(options.token_file), needs_certificate_(!options.client_ca_file.empty()) {
  reload();
}

void Authenticator::reload() {
  if (token_file_.empty()) return;
  auto owners = read_tokens(token_file_);
  const std::lock_guard lock(mutex_);
  owners_.swap(owners);
}

std::string Authenticator::owner_of(const Credentials& credentials) const {
  if (needs_certificate_ && !credentials.certified_name) {
    throw ApiError(grpc::UNAUTHENTICATED, "this server needs a client certificate");
  }
  if (token_file_.empty()) {
    if (!needs_certificate_) return "";
    const std::string& name = *credentials.certified_name;
    // Were a name mended, two of them could become one owner.
    if (name.empty() || name != clip(name, kLongestOwner)) {
      throw ApiError(grpc::UNAUTHENTICATED,
                     "the client certificate has no name that can serve as an owner's");
    }
    return name;
  }
  const std::string_view header = credentials.authorization.value_or("");
  const auto lower = [](unsigned char letter) { return std::tolower(letter); };
  if (!std::ranges::equal(header.substr(0, kBearer.size()), kBearer, {}, lower)) {
    throw ApiError(grpc::UNAUTHENTICATED, "this server needs a bearer token");
  }
  const std::string digest = digest_of(trim(header.substr(kBearer.size())));
  const std::lock_guard lock(mutex_);
  const auto found = owners_.find(digest);
  if (found == owners_.end()) throw ApiError(grpc::UNAUTHENTICATED, "the token is not valid");
  return found->second;
}

}  // namespace lyap::server
