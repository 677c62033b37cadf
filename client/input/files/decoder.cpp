#include "input/files/decoder.h"

#include <unicode/ucnv.h>
#include <unicode/unistr.h>

#include <algorithm>
#include <utility>

#include "input/cells/text.h"
#include "input/files/errors.h"
#include "input/files/gzip.h"
#include "input/files/other_formats.h"

namespace ibeet::input {
namespace {

using namespace std::string_view_literals;

constexpr size_t kChunkSize = size_t{64} << 10;
constexpr size_t kLongestCharacter = 4;

// Separators and line ends are ASCII, so UTF-16 has NULs, and nearly all on one side.
const char* unmarked_utf16(std::string_view start) {
  size_t nuls[2] = {0, 0};
  start = start.substr(0, 512);
  for (size_t i = 0; i < start.size(); ++i) nuls[i % 2] += start[i] == '\0' ? 1 : 0;
  const size_t enough = std::max<size_t>(start.size() / 8, 2);
  if (nuls[1] >= enough && nuls[0] * 8 < nuls[1]) return "UTF-16LE";
  if (nuls[0] >= enough && nuls[1] * 8 < nuls[0]) return "UTF-16BE";
  return nullptr;
}

// The start of a letter such as é in UTF-8, which a code page shows as Ã©.
bool has_utf8_accents(std::string_view bytes) {
  const size_t valid = utf8_prefix_size(bytes);
  return bytes.size() - valid < kLongestCharacter &&
         bytes.substr(0, valid).find('\xC3') != std::string_view::npos &&
         (valid == bytes.size() || bytes.size() >= kChunkSize);
}

}  // namespace

Decoder::Decoder(Source source, const std::string& encoding)
    : source_(std::move(source)), converter_(nullptr, ucnv_close) {
  fill();
  if (is_gzip(bytes_)) {
    source_ = gunzip(std::exchange(bytes_, {}), std::exchange(at_end_, false) ? memory_source({}) : source_);
    fill();
  }
  refuse_other_formats(bytes_);
  choose_encoding(encoding);
}

Decoder::Converter Decoder::open(const std::string& encoding) {
  UErrorCode status = U_ZERO_ERROR;
  Converter converter(ucnv_open(encoding.c_str(), &status), ucnv_close);
  ucnv_setToUCallBack(converter.get(), UCNV_TO_U_CALLBACK_STOP, nullptr, nullptr, nullptr, &status);
  if (U_FAILURE(status))
    refuse("--encoding names no known encoding; try windows-1252, utf-16le or shift_jis");
  return converter;
}

void Decoder::choose_encoding(const std::string& requested) {
  encoding_ = requested.empty() ? "UTF-8" : requested;
  converter_ = open(encoding_);
  // As browsers do: files called Latin-1 come from Windows, and would get controls for their quotes and
  // euros.
  if (ucnv_getType(converter_.get()) == UCNV_LATIN_1) converter_ = open("windows-1252");

  UErrorCode status = U_ZERO_ERROR;
  int32_t mark_size = 0;
  const char* marked =
      ucnv_detectUnicodeSignature(bytes_.data(), static_cast<int32_t>(bytes_.size()), &mark_size, &status);
  if (marked != nullptr && marked != "UTF-7"sv) {  // UTF-7's mark is ordinary text
    bytes_.erase(0, mark_size);
    converter_ = open(encoding_ = marked);
  } else if (const char* utf16 = unmarked_utf16(bytes_); utf16 != nullptr && requested.empty()) {
    converter_ = open(encoding_ = utf16);
  }
  doubts_code_page_ = ucnv_getMaxCharSize(converter_.get()) == 1;
  if (ucnv_getType(converter_.get()) == UCNV_UTF8) converter_.reset();
}

void Decoder::fill() {
  size_t size = bytes_.size();
  bytes_.resize(kChunkSize);
  while (size < kChunkSize && !at_end_) {
    const size_t count = source_(std::span(bytes_).subspan(size));
    at_end_ = count == 0;
    size += count;
  }
  bytes_.resize(size);
}

bool Decoder::read(std::string& text) {
  const size_t start = text.size();
  while (text.size() == start) {
    if (!problem_.empty()) throw Error(ErrorCode::malformed, problem_);
    fill();
    if (bytes_.empty() && !converter_) return false;
    converter_ ? convert(text) : take_utf8(text);
    if (const size_t nul = text.find('\0', start); nul != std::string::npos) {
      text.resize(nul);
      problem_ = "a NUL byte: the file is not text, or needs an --encoding such as utf-16le";
    }
  }
  return true;
}

void Decoder::take_utf8(std::string& text) {
  const size_t valid = utf8_prefix_size(bytes_);
  text.append(bytes_, 0, valid);
  bytes_.erase(0, valid);
  if (bytes_.size() >= (at_end_ ? 1 : kLongestCharacter)) {
    problem_ =
        "the text is not UTF-8; name its encoding, such as --encoding windows-1252 for Western European "
        "Windows";
  }
}

void Decoder::convert(std::string& text) {
  if (doubts_code_page_ && !is_ascii(bytes_)) {
    doubts_code_page_ = false;
    if (has_utf8_accents(bytes_)) {
      text.append(bytes_.begin(),
                  std::find_if(bytes_.begin(), bytes_.end(), [](char c) { return (c & 0x80) != 0; }));
      problem_ = "the text is UTF-8, not " + encoding_ + "; leave out --encoding";
      return;
    }
  }
  units_.resize(4 * kChunkSize);  // no encoding makes more of a chunk, so no surrogate pair is split
  const char* from = bytes_.data();
  char16_t* to = units_.data();
  UErrorCode status = U_ZERO_ERROR;
  ucnv_toUnicode(converter_.get(), &to, to + units_.size(), &from, from + bytes_.size(), nullptr,
                 static_cast<UBool>(at_end_), &status);
  icu::UnicodeString(false, units_.data(), static_cast<int32_t>(to - units_.data())).toUTF8String(text);
  bytes_.clear();
  if (U_FAILURE(status)) problem_ = "the text is not valid " + encoding_ + "; check --encoding";
  if (at_end_) converter_.reset();
}

}  // namespace ibeet::input
