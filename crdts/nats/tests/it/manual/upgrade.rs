use abelian_nats::{Error, Options, Tokens};

/// In version 1 a deposit had no token. Now it must not be concurrent with the closing of its account.
pub fn version_2(options: Options) -> Result<Options, Error> {
    let declare = |file: &str| -> Result<Tokens, Error> {
        Ok(Tokens::parse(file)?
            .operation("deposit", &["account", "amount"])
            .operation("withdraw", &["account", "amount"]))
    };
    let old = "argtoken withdraw account debit  debit conflicts debit";
    let new = "argtoken withdraw account debit  argtoken deposit account credit  argtoken close account end
               debit conflicts debit  end conflicts debit  end conflicts credit";
    Ok(options.version(2).tokens(declare(new)?.operation("close", &["account"])).upgrades_from(declare(old)?))
}
