using System.Globalization;

namespace ACoder.ML.Common;

/// <summary>Keeps users' text from acting on the console or the picture that shows it.</summary>
internal static class PlainText
{
    /// <summary>Writes each control character, line separator and change of direction as its C# escape.</summary>
    public static string Of(string text) => !text.Any(IsControl) ? text : string.Concat(text.Select(Show));

    private static bool IsControl(char letter) =>
        char.IsControl(letter) || letter is (>= '\u2028' and <= '\u202E') or (>= '\u2066' and <= '\u2069');

    private static string Show(char letter) => letter switch
    {
        '\n' => @"\n",
        '\r' => @"\r",
        '\t' => @"\t",
        _ when IsControl(letter) => @"\u" + ((int)letter).ToString("X4", CultureInfo.InvariantCulture),
        _ => letter.ToString(),
    };
}
