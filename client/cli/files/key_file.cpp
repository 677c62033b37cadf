#include "cli/files/key_file.h"

#include <utility>

#include "cli/files/io.h"
#include "cli/files/unlocking.h"
#include "ibeet/registrar.h"
#include "ibeet/study.h"

namespace ibeet::cli {
namespace {

constexpr size_t kBufferSize = size_t{64} << 10;

// Text forms are ASCII, so dropping a mark and every NUL decodes UTF-16 too, with no copy left unwiped.
std::string_view without_mark_and_spaces(std::string_view line) {
  for (const std::string_view mark : {"\xEF\xBB\xBF", "\xFF\xFE", "\xFE\xFF"}) {
    if (line.starts_with(mark)) line.remove_prefix(mark.size());
  }
  const size_t first = line.find_first_not_of(" \t");
  if (first == std::string_view::npos) return line.substr(line.size());
  return line.substr(first, line.find_last_not_of(" \t") + 1 - first);
}

template <class Key>
SecretBytes binary_of(const Key& key) {
  return {key.expose_secret_bytes().begin(), key.expose_secret_bytes().end()};
}

}  // namespace

KeyFile::KeyFile(const std::string& path) {
  const auto file = std::make_shared<InputFile>(path);
  name_ = file->name();
  source_ = [file](std::span<char> buffer) { return file->read(buffer); };
}

KeyFile::KeyFile(std::string name, Source source) : name_(std::move(name)), source_(std::move(source)) {}

bool KeyFile::next() {
  while (read_line()) {
    text_ = without_mark_and_spaces({line_.data(), line_.size()});
    if (!text_.empty() && text_.front() != '#') return true;
  }
  text_ = {};
  return false;
}

void KeyFile::expect_any(std::string_view what) {
  if (!next()) throw Error(ErrorCode::malformed, name_ + " holds no " + std::string(what));
}

void KeyFile::expect_end(Kind kind) {
  if (next()) fail(ErrorCode::invalid_argument, "expected nothing after the " + std::string(kind_name(kind)));
}

void KeyFile::fail(ErrorCode code, const std::string& cause) const {
  throw Error(code, name_ + ", line " + std::to_string(line_number_) + ": " + cause);
}

SecretBytes KeyFile::parse_any_key() const {
  const std::optional<Kind> content = kind() == Kind::locked_key ? parse<LockedKey>().content() : kind();
  if (content == Kind::master_key || content == Kind::locked_master_key) return binary_of(parse<MasterKey>());
  if (content == Kind::secret_key) return binary_of(parse<SecretKey>());
  if (content == Kind::registrar_key) return binary_of(parse<RegistrarKey>());
  if (content == Kind::study_key) return binary_of(parse<StudyKey>());
  if (content == Kind::tag_key) return binary_of(parse<TagKey>());
  if (content == Kind::writer_key) return binary_of(parse<WriterKey>());
  fail(ErrorCode::wrong_kind, "expected a master, secret, study, tag or writer key" +
                                  (content ? ", but got a " + std::string(kind_name(*content)) : ""));
}

SecretBytes KeyFile::binary_form(Kind expected) const {
  if (expected == Kind::master_key && kind() == Kind::locked_master_key)
    return binary_of(unlock(LockedMasterKey::from_text(text_)));
  if (!is_lockable(expected) || kind() != Kind::locked_key) return decode_text(expected, text_);
  const auto locked = LockedKey::from_text(text_);
  if (locked.content() == expected) return unlock(locked, name_);
  throw Error(ErrorCode::wrong_kind, "expected a " + std::string(kind_name(expected)) +
                                         ", but got a locked " + std::string(kind_name(locked.content())));
}

bool KeyFile::read_line() {
  line_.clear();
  ++line_number_;
  size_t length = 0;
  while (position_ < filled_ || refill()) {
    // Most of a line, in one copy.
    const std::string_view ahead(&buffer_[position_], filled_ - position_ - 1);
    size_t plain = 0;
    while (plain < ahead.size() && ahead[plain] > '\r') ++plain;
    line_.resize(line_.size() + plain);
    std::copy_n(ahead.data(), plain, line_.data() + line_.size() - plain);
    position_ += plain;
    length += plain;
    after_carriage_return_ &= plain == 0;

    const char c = buffer_[position_++];
    if (++length > 2 * kMaxTextSize || line_.size() > kMaxTextSize) {
      fail(ErrorCode::too_large, "the line is longer than any ibeet object");
    }
    if (c == '\0') continue;
    if (std::exchange(after_carriage_return_, c == '\r') && c == '\n') continue;
    if (c == '\r' || c == '\n') return true;
    line_.push_back(c);
  }
  return !line_.empty();
}

bool KeyFile::refill() {
  if (!source_) return false;
  buffer_.resize(kBufferSize);
  filled_ = source_(buffer_);
  position_ = 0;
  if (filled_ == 0) source_ = nullptr;  // a terminal would wait for more
  return filled_ != 0;
}

std::unique_ptr<const TagKey> read_tag_key(const Arguments& arguments, const std::string& option) {
  if (!arguments.has(option)) return nullptr;
  return std::make_unique<const TagKey>(read_one<TagKey>(arguments.get(option)));
}

std::optional<WriterKey> read_writer_key(const Arguments& arguments) {
  if (!arguments.has("--writer-key")) return std::nullopt;
  return read_one<WriterKey>(arguments.get("--writer-key"));
}

}  // namespace ibeet::cli
