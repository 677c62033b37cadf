#include "sql/draft.h"

#include <algorithm>

namespace ibeet::sql {
namespace {

constexpr size_t kMostWork = size_t{256} << 20;
// No SQL text holds it.
constexpr char kHoleMark = '\0';

}  // namespace

size_t index_of(const Node& reference) {
  return std::strtoul(reference["number"].text.c_str(), nullptr, 10) - 1;
}

void Draft::refuse(const Node& at, const char* sqlstate, const std::string& message,
                   const std::string& hint) const {
  throw Refusal(sqlstate, message, hint, position(at));
}

void Draft::spend(size_t bytes) {
  poll_interrupts();
  spent_ += bytes;
  if (spent_ > kMostWork) throw Refusal("54001", "the statement is too complex", "Split it into several.");
}

std::string Draft::hole(std::function<std::string()> fill) {
  fills_.push_back(std::move(fill));
  return kHoleMark + std::to_string(fills_.size() - 1) + kHoleMark;
}

std::string Draft::number_of(Statement::Parameter parameter) {
  sent_.push_back(std::move(parameter));
  return '$' + std::to_string(sent_.size());
}

std::string Draft::parameter(const std::string& text) {
  const auto [place, is_new] = holes_of_tags_.try_emplace(text);
  if (!is_new) return place->second;
  return place->second = hole([this, tags = &place->first, number = std::make_shared<std::string>()] {
           return number->empty() ? *number = number_of({std::nullopt, *tags}) : *number;
         });
}

std::string Draft::tag(const Tag& tag) { return parameter(tag.to_text()); }

// The order of the tags themselves tells nothing of the values'.
std::string Draft::tags(const Node& at, std::vector<Tag> tags, bool has_null) {
  std::ranges::sort(tags);
  tags.erase(std::unique(tags.begin(), tags.end()), tags.end());
  std::vector<std::string> texts(tags.size());
  std::ranges::transform(tags, texts.begin(), &Tag::to_text);
  if (has_null) texts.emplace_back("NULL");
  const std::string array = '{' + joined(texts, ",") + '}';
  if (!holes_of_tags_.contains(array)) tag_count_ += tags.size();
  if (tag_count_ > kMaxTagsInStatement) {
    refuse(at, "54000", "the statement's tests cover more than 1,000,000 values in all",
           "Test coarser columns, which the plan can derive as years, prefixes or bands.");
  }
  return parameter(array);
}

std::string Draft::forward(const Node& reference) {
  const size_t index = index_of(reference);
  std::string& known = holes_of_forwarded_[index];
  if (!known.empty()) return known;
  return known = hole([this, index, number = std::make_shared<std::string>()] {
           return number->empty() ? *number = number_of({index, {}}) : *number;
         });
}

const Cell* Draft::peek(const Node& reference) const {
  return parameters_ != nullptr ? &parameters_->at(index_of(reference)) : nullptr;
}

const Cell* Draft::keep(const Node& reference, Type type) {
  kept_.try_emplace(index_of(reference), &reference, type);
  return peek(reference);
}

void Draft::expand(std::string_view text, std::string& whole) {
  spend(text.size());
  for (size_t start = text.find(kHoleMark); start != std::string_view::npos; start = text.find(kHoleMark)) {
    const size_t end = text.find(kHoleMark, start + 1);
    whole.append(text.substr(0, start));
    const std::function<std::string()> fill =
        fills_.at(std::stoul(std::string(text.substr(start + 1, end - start))));
    expand(fill(), whole);
    text.remove_prefix(end + 1);
  }
  whole.append(text);
}

Statement Draft::finish(const std::string& sql, size_t parameter_count) {
  Statement statement;
  expand(sql, statement.sql);
  statement.parameter_types.resize(parameter_count, Type::servers);
  for (const auto& [index, use] : kept_) {
    if (std::ranges::count(sent_, index, &Statement::Parameter::source) != 0) {
      refuse(*use.first, kUnsupported,
             "this parameter must stay on the client, but the statement also needs it on the server",
             "Give each of its uses a parameter of its own.");
    }
    statement.parameter_types.at(index) = use.second;
  }
  statement.parameters = std::move(sent_);
  return statement;
}

}  // namespace ibeet::sql
