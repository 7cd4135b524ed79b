request(?No):Request[subject -> ?Subject, priority -> ?Priority] :-
    ?_:TICKET[TKT_NO -> ?No, SUBJ -> ?Subject, PRIO -> ?Priority]@support.

request(?No)[closedOn -> ?Date] :-
    ?_:TICKET[TKT_NO -> ?No, CLOSED_DT -> ?Date]@support.

// The help desk has its own account numbers. Only the VAT number links an account to a customer.
request(?No)[raisedBy -> ?Customer] :-
    ?_:TICKET[TKT_NO -> ?No, ref_ACCT_NO -> ?Account]@support,
    ?Account:ACCOUNT[TAX_ID -> ?Vat]@support,
    ?Customer[vatNumber -> ?Vat].
