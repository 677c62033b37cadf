// Requests, replies, the proof, and what a server can get by lying.
#include "ibeet/consent_challenge.h"
#include "ibeet/consent_client.h"
#include "scheme_fixtures.h"

namespace ibeet {
namespace {

RUN_ON_EACH_SUITE(ConsentRequests);

// It says the same to every request, and notes what it is sent.
struct Liar : ConsentServer {
  explicit Liar(const Party& owner) : capsule(owner.encryptor.new_capsule().capsule()) {}

  Capsule challenge(const Params& /*params*/, std::optional<std::string_view> /*identity*/,
                    const RequestDigest& /*request*/) override {
    return capsule;
  }
  Bytes submit(const ConsentRequest& request, const Answer& /*answer*/) override {
    const ConsentRequest read = ConsentRequest::from_bytes(request.expose_secret_bytes());
    steps.insert(steps.end(), read.steps().begin(), read.steps().end());
    return reply.bytes();
  }
  std::vector<Capsule> capsules(std::span<const CapsuleId> /*ids*/) override { return {capsule}; }

  void show(const ConsentTerms& terms, const Tester* signer) {
    reply.consents.push_back({{static_cast<uint8_t>(reply.consents.size())},
                              Consent::create(terms, signer),
                              std::vector(terms.parts(), true),
                              {capsule.id()}});
  }

  Capsule capsule;
  ConsentReply reply;
  std::vector<Step> steps;
};

ConsentTerms terms_of(const Party& owner) {
  return {.recipient = owner.tester.recipient(), .role = "office", .scopes = {"dx"}, .years = {2025}};
}

// Each shorter and the next longer form is refused.
template <class Read>
void expect_exact_size(const Bytes& bytes, size_t least, const Read& read) {
  for (size_t size = least; size <= bytes.size() + 1; ++size) {
    Bytes other = bytes;
    other.resize(size);
    if (size != bytes.size()) {
      EXPECT_ERROR(malformed, read(other)) << size;
    }
  }
}

TEST_P(ConsentRequests, RoundTrip) {
  const ConsentRequest request = ConsentRequest::create(
      "office",
      {step::Grant{"alice", Consent::create(terms_of(alice))}, step::AddKeys{{1}, {2}, {3}, {{}, {4, 5}}},
       step::Withdraw{{scope_id("dx")}}, step::End{{6}, {7}}, step::List{}, step::List{RecipientId{8}}});
  const ConsentRequest read = ConsentRequest::from_text(request.expose_secret_text());
  const ConsentRequest again = ConsentRequest::create(read.role(), read.steps());
  const auto fields = [](const ConsentRequest& of) {
    const ByteView bytes = of.expose_secret_bytes();
    return copy_of(bytes.first(bytes.size() - 16).subspan(kHeaderSize + sizeof(Nonce)));
  };
  EXPECT_EQ(fields(again), fields(request));
  EXPECT_EQ(read.digest(), request.digest());
  EXPECT_NE(again.digest(), request.digest());
  expect_exact_size(copy_of(request.expose_secret_bytes()), kHeaderSize + 16, [](const Bytes& bytes) {
    ConsentRequest::from_bytes(resealed(bytes, Kind::consent_request));
  });

  Liar server(alice);
  server.reply = {3, 1};
  server.show(terms_of(alice), &alice.tester);
  EXPECT_EQ(ConsentReply::from_bytes(server.reply.bytes()).bytes(), server.reply.bytes());
  expect_exact_size(server.reply.bytes(), 0, ConsentReply::from_bytes);
}

TEST_P(ConsentRequests, AnAnswerFitsOnlyItsRequestAndChallenge) {
  const auto digest = [] { return ConsentRequest::create("office", {step::Withdraw{}}).digest(); };
  const auto challenge = [this] { return alice.tester.open(alice.encryptor.new_capsule().capsule()); };
  const RequestDigest request = digest();
  const RequestDigest other = digest();
  const TagReader opened = challenge();
  const ChallengeId kept = challenge_id(answer_for(opened, request), request);
  EXPECT_NE(challenge_id(answer_for(opened, request), other), kept);
  EXPECT_NE(challenge_id(answer_for(opened, other), request), kept);
  EXPECT_NE(challenge_id(answer_for(challenge(), request), request), kept);
  EXPECT_NE(challenge_id(kept, request), kept);

  Liar server(bob);
  EXPECT_ERROR(wrong_key, OwnersConsents(server, alice.key, "office").withdraw());
  EXPECT_TRUE(server.steps.empty());
}

TEST_P(ConsentRequests, ALyingServerGetsNoKeysBeyondTheSignedTerms) {
  Liar server(alice);
  const auto show_changed = [&](const Tester* signer, const auto& change) {
    ConsentTerms terms = terms_of(alice);
    change(terms);
    server.show(terms, signer);
  };
  show_changed(nullptr, [](ConsentTerms& terms) { terms.years.clear(); });
  show_changed(&bob.tester, [](ConsentTerms& terms) { terms.scopes = {"bmi"}; });
  show_changed(&alice.tester, [](ConsentTerms& terms) { terms.giver = Giver::registrar; });
  show_changed(&alice.tester, [](ConsentTerms& terms) { terms.role = "another"; });
  show_changed(&alice.tester, [](ConsentTerms& terms) { terms.until = Instant(); });
  show_changed(&alice.tester, [](ConsentTerms& terms) { terms.scopes = {"withdrawn"}; });
  server.show(terms_of(alice), &alice.tester);

  EXPECT_EQ(OwnersConsents(server, alice.key, "office").grant({.scopes = {"dx"}, .years = {2025}}), 1);
  ASSERT_EQ(server.steps.size(), 2);
  EXPECT_FALSE(std::get<step::Grant>(server.steps[0]).standing);
  const auto& keys = std::get<step::AddKeys>(server.steps[1]);
  const Secret32 expected = alice.tester.open(server.capsule).label_key(scope_id("dx"), 2025).key;
  EXPECT_EQ(keys.consent, server.reply.consents.back().id);
  EXPECT_EQ(keys.parts, std::vector<SecretBytes>(1, SecretBytes(expected.begin(), expected.end())));
}

TEST_P(ConsentRequests, AChallengeIsAnsweredAndGetsNoKeys) {
  const Challenge challenge = new_challenge(master.params(), alice.tester.recipient(), {7});
  EXPECT_EQ(challenge_id(answer_for(alice.tester.open(challenge.capsule), {7}), {7}), challenge.id);

  Liar server(alice);
  EXPECT_FALSE(is_challenge(server.capsule));
  server.capsule = challenge.capsule;
  server.show({.recipient = alice.tester.recipient(), .role = "office"}, &alice.tester);
  OwnersConsents(server, alice.key, "office").grant({});
  EXPECT_EQ(std::get<step::AddKeys>(server.steps.at(1)).parts, std::vector<SecretBytes>(1));
}

TEST_P(ConsentRequests, AnotherOwnersCapsuleGetsNoKeys) {
  Liar server(bob);
  server.show(terms_of(alice), &alice.tester);
  const ConsentChannel channel(server, master.params(), "bob", bob.tester, "office");
  channel.add_keys(server.reply.consents, [this](const Consent&) { return alice.tester; });
  ASSERT_EQ(server.steps.size(), 1);
  EXPECT_EQ(std::get<step::AddKeys>(server.steps[0]).parts, std::vector<SecretBytes>(1));
}

TEST_P(ConsentRequests, AListShowsOnlyWhatIsHersAndInForce) {
  Liar server(alice);
  const OwnersConsents hers(server, alice.key, "office");
  server.show(terms_of(alice), &alice.tester);
  EXPECT_EQ(hers.list().size(), 1);
  server.reply.consents[0].is_in_force = {false};
  EXPECT_EQ(hers.list().size(), 0);
  server.reply = {};
  server.show(terms_of(bob), &bob.tester);
  EXPECT_EQ(hers.list().size(), 0);
}

TEST_P(ConsentRequests, HaveLimits) {
  EXPECT_EQ(ConsentRequest::create("r", std::vector<Step>(kMaxSteps, step::List{})).steps().size(),
            kMaxSteps);
  EXPECT_ERROR(too_large, ConsentRequest::create("r", std::vector<Step>(kMaxSteps + 1, step::List{})));
  EXPECT_ERROR(too_large, ConsentRequest::create("r", {step::Withdraw{std::vector<ScopeId>(256)}}));
  EXPECT_ERROR(too_large, ConsentRequest::from_bytes(Bytes(kMaxRequestSize + 1)));
  EXPECT_ERROR(invalid_argument, ConsentRequest::create("", {}));

  const step::Grant unasked{"alice", Consent::create(terms_of(alice)), alice.trapdoor};
  EXPECT_ERROR(malformed,
               ConsentRequest::from_bytes(ConsentRequest::create("r", {unasked}).expose_secret_bytes()));
}

}  // namespace
}  // namespace ibeet
