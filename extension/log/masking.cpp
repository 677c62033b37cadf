#include "log/masking.h"

#include <algorithm>

#include "ibeet/format.h"

namespace ibeet::pg {
namespace {

constexpr size_t kNone = std::string_view::npos;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool starts_word(char c) { return is_letter(c) || static_cast<uint8_t>(c) >= 0x80; }

template <class Predicate>
size_t end_of_run(std::string_view text, size_t start, Predicate belongs) {
  while (start < text.size() && belongs(text[start])) ++start;
  return start;
}

// The body of the first secret; empty if there is none.
std::string_view find_secret(std::string_view text) {
  constexpr size_t kShortestBody = 16;  // less is a header, and no secret
  for (size_t at = text.find("ibeet-"); at != kNone; at = text.find("ibeet-", at + 1)) {
    const std::optional<Kind> kind = kind_of_text(text.substr(at, 32));
    if (!kind || !(is_secret(*kind) || kind == Kind::tag)) continue;
    const size_t start = text.find(':', at) + 1;
    const size_t end =
        end_of_run(text, start, [](char c) { return is_letter(c) || is_digit(c) || c == '-'; });
    if (end - start >= kShortestBody) return text.substr(start, end - start);
  }
  return {};
}

// What stands in the brackets of the first long one, as in ":constvalue 32 [ 1 -2 ... ]". Empty if there is
// none.
std::string_view find_dumped_constant(std::string_view text) {
  constexpr size_t kShortest = 64;  // a digit and a space for each of 32 bytes
  for (size_t at = text.find(":constvalue"); at != kNone; at = text.find(":constvalue", at + 1)) {
    const auto is_numeric = [](char c) { return is_digit(c) || c == ' ' || c == '\n' || c == '-'; };
    const size_t open = end_of_run(text, at + std::string_view(":constvalue").size(), is_numeric);
    if (!text.substr(open).starts_with('[')) continue;
    const size_t close = end_of_run(text, open + 1, is_numeric);
    if (close - open > kShortest) return text.substr(open + 1, close - open - 1);
  }
  return {};
}

std::string hide_each(std::string_view text, std::string_view (*find)(std::string_view)) {
  std::string masked;
  for (std::string_view secret; !(secret = find(text)).empty();) {
    const size_t start = secret.data() - text.data();
    masked.append(text.substr(0, start)).append("(hidden)");
    text.remove_prefix(start + secret.size());
  }
  return masked.append(text);
}

std::string lower_case(std::string_view word) {
  std::string lower(word);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

// PostgreSQL's own scanner raises errors, which a log hook must not. This one follows its rules for where
// tokens end, and takes an unfinished one to the end of the text.
class Masker {
 public:
  Masker(std::string_view sql, bool backslash_always_escapes, MaskedSql& result, int depth)
      : rest_(sql), backslash_always_escapes_(backslash_always_escapes), result_(&result), depth_(depth) {}

  void run() {
    while (!rest_.empty()) {
      const char first = rest_.front();
      if (rest_.starts_with("--")) {
        keep(rest_.find_first_of("\r\n"));
      } else if (rest_.starts_with("/*")) {
        keep(comment_size());
      } else if (first == ' ' || (first >= '\t' && first <= '\r')) {
        keep(1);
      } else {
        previous_word_ = token();
      }
    }
  }

 private:
  static constexpr int kDeepestCode = 8;

  // Returns the token in lower case, if it is a word.
  std::string token() {
    const char first = rest_.front();
    if (first == '"') return word(keep(quoted_size('"', false)));
    if (first == '\'') {
      string(backslash_always_escapes_ || continues_escapes_);
    } else if (rest_.starts_with("E'") || rest_.starts_with("e'")) {
      keep(1);
      string(true);
    } else if (first == '$') {
      dollar();
    } else if (is_digit(first)) {
      take(end_of_run(rest_, 0, [](char c) { return is_digit(c) || is_letter(c) || c == '.'; }));
      result_->text += '?';
    } else if (starts_word(first)) {
      return word(
          keep(end_of_run(rest_, 0, [](char c) { return starts_word(c) || is_digit(c) || c == '$'; })));
    } else {
      keep(1);
    }
    continues_escapes_ &= first == '\'' || first == 'E' || first == 'e';
    return {};
  }

  std::string word(std::string_view text) {
    continues_escapes_ = false;
    std::string lower = lower_case(text);
    result_->passes_plaintext |= lower.find("ibeet_encrypt") != kNone || lower.find("ibeet_tag_of") != kNone;
    return lower;
  }

  void string(bool has_escapes) {
    continues_escapes_ = has_escapes;
    const std::string_view quoted = take(quoted_size('\'', has_escapes));
    const size_t quotes = quoted.size() > 1 && quoted.back() == '\'' ? 2 : 1;
    const std::string_view inside = quoted.substr(1, quoted.size() - quotes);
    std::string content;
    for (size_t i = 0; i < inside.size(); ++i) {
      const bool is_escape = inside[i] == '\'' || (has_escapes && inside[i] == '\\');
      content += is_escape && i + 1 < inside.size() ? inside[++i] : inside[i];
    }
    constant("'", content);
  }

  void dollar() {
    if (rest_.size() > 1 && is_digit(rest_[1])) {
      keep(end_of_run(rest_, 1, is_digit));  // a parameter
      return;
    }
    const size_t last = end_of_run(rest_, 1, [](char c) { return starts_word(c) || is_digit(c); });
    if (last == rest_.size() || rest_[last] != '$') {
      keep(1);
      return;
    }
    const std::string_view delimiter = take(last + 1);
    const std::string_view content = take(rest_.find(delimiter));
    take(delimiter.size());
    constant(delimiter, content);
  }

  void constant(std::string_view delimiter, std::string_view content) {
    constexpr std::array<std::string_view, 4> kBeforeCode{"do", "as", "execute", "plpgsql"};
    result_->text += delimiter;
    if (depth_ < kDeepestCode && std::ranges::count(kBeforeCode, previous_word_) != 0) {
      Masker(content, backslash_always_escapes_, *result_, depth_ + 1).run();
    } else {
      result_->text += '?';
    }
    result_->text += delimiter;
  }

  size_t quoted_size(char quote, bool has_escapes) const {
    for (size_t i = 1; i < rest_.size(); ++i) {
      if (rest_[i] == quote && (i + 1 == rest_.size() || rest_[i + 1] != quote)) return i + 1;
      if (rest_[i] == quote || (has_escapes && rest_[i] == '\\')) ++i;
    }
    return kNone;
  }

  size_t comment_size() const {
    size_t open = 0;
    for (size_t i = 0; i + 1 < rest_.size(); ++i) {
      const std::string_view pair = rest_.substr(i, 2);
      if (pair != "/*" && pair != "*/") continue;
      open = pair == "/*" ? open + 1 : open - 1;
      if (open == 0) return i + 2;
      ++i;
    }
    return kNone;
  }

  std::string_view take(size_t size) {
    const std::string_view taken = rest_.substr(0, size);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view keep(size_t size) {
    const std::string_view taken = take(size);
    result_->text += taken;
    return taken;
  }

  std::string_view rest_;
  bool backslash_always_escapes_;
  MaskedSql* result_;
  int depth_;
  std::string previous_word_;
  bool continues_escapes_ = false;  // an E'...' string goes on in the quotes on the next line
};

}  // namespace

bool quotes_secret(std::string_view text) { return !find_secret(text).empty(); }

std::string mask_secrets(std::string_view text) { return hide_each(text, find_secret); }

bool dumps_long_constant(std::string_view text) { return !find_dumped_constant(text).empty(); }
std::string mask_dumped_constants(std::string_view text) { return hide_each(text, find_dumped_constant); }

MaskedSql mask_constants(std::string_view sql, bool backslash_always_escapes) {
  MaskedSql result;
  Masker(sql, backslash_always_escapes, result, 0).run();
  result.text = mask_secrets(result.text);  // in a comment, or in code
  return result;
}

}  // namespace ibeet::pg
