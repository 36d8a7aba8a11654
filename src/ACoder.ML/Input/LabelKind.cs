namespace ACoder.ML.Input;

/// <summary>What a label column holds.</summary>
internal enum LabelKind
{
    /// <summary>One of two classes, stored as 0 or 1.</summary>
    Binary,

    /// <summary>A key, stored as its place from 0.</summary>
    Class,

    /// <summary>Any number of labels, stored as the number of their set.</summary>
    Set,

    Number,

    /// <summary>A number that is not negative.</summary>
    Count,

    /// <summary>A number above zero.</summary>
    Positive,
}
